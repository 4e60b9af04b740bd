#include "tests/simulation/script/clients.h"

#include <algorithm>
#include <array>
#include <string_view>
#include <utility>

namespace ebb::simulation {
namespace {

constexpr Time kRestBetweenWrites = std::chrono::milliseconds(10);
constexpr Time kLongestGapInFlow = std::chrono::milliseconds(50);
constexpr std::array<std::string_view, 6> kReplyNames = {
    "no reply", "OK", "MASTERDOWN", "READONLY", "MISCONF", "a closed connection"};

}  // namespace

void Clients::write(const std::string& name, size_t machine) {
  require(named_.try_emplace(name, Write{cluster_.machines.at(machine).server}).second,
          "there is a write called {} already", name);
  poll();
}

const Clients::Write& Clients::named(const std::string& name) const {
  require(named_.contains(name), "there is no write called {}", name);
  return named_.at(name);
}

Time Clients::present_pause() const {
  require(last_acknowledged_.has_value(), "no client was told to keep writing");
  return cluster_.timeline.now() - *last_acknowledged_;
}

bool Clients::writes_flow() const {
  const ServerModel* primary = cluster_.serving_primary();
  return present_pause() < kLongestGapInFlow && primary &&
         primary == last_acknowledged_by_.lock().get();
}

void Clients::poll() {
  for (auto& [name, write] : named_) {
    if (write.reply != Reply::kNone) continue;
    collect_reply(write);
    if (write.reply == Reply::kNone) continue;
    cluster_.timeline.trace("client: {} gets {}", name,
                            kReplyNames.at(std::to_underlying(write.reply)));
  }
  if (last_acknowledged_) continue_writing();
}

void Clients::collect_reply(Write& write) {
  const std::shared_ptr<ServerModel> server = write.server.lock();
  if (server && !write.position) return execute(write);
  if (server && server->engine().writes_acknowledged() >= write.acknowledged_at) {
    write.reply = Reply::kOk;
  } else if (!server || !server->engine().leading()) {
    write.reply = Reply::kClosed;
  }
}

void Clients::execute(Write& write) {
  using replication::Access;
  const std::shared_ptr<ServerModel> server = write.server.lock();
  if (server->paused() || server->engine().stalled() || !server->state()) return;
  const Access access = server->core().gate().at(server->local_time());
  if (access == Access::kWait) return;
  if (access != Access::kServe || !server->engine().leading()) {
    write.reply = access == Access::kServe ? Reply::kReadOnly : Reply::kMasterDown;
    return;
  }

  // An engine answers in order, so this write's reply comes after those that are outstanding.
  write.acknowledged_at = server->engine().writes_acknowledged() + 1;
  const auto follow = [&](const Write& other) {
    if (other.position && other.reply == Reply::kNone && other.server.lock() == server) {
      write.acknowledged_at = std::max(write.acknowledged_at, other.acknowledged_at + 1);
    }
  };
  for (const auto& [name, other] : named_) follow(other);
  if (steady_) follow(*steady_);

  const LogPosition before = *server->state();
  server->step([&] {
    server->engine().expiry().read_clocks();
    server->engine().write();
  });
  if (server->state() == before) {
    write.reply = Reply::kMisconf;
  } else {
    write.position = server->state();
  }
}

void Clients::continue_writing() {
  longest_pause_ = longest_pause();
  const ServerModel* primary = cluster_.serving_primary();
  if (steady_) {
    collect_reply(*steady_);
    if (steady_->reply == Reply::kOk) {
      last_acknowledged_ = cluster_.timeline.now();
      last_acknowledged_by_ = steady_->server;
    }
    // A real client would time out and ask a Sentinel port where the primary has gone.
    const bool moved = primary && primary != steady_->server.lock().get();
    if (steady_->reply != Reply::kNone || moved) steady_.reset();
  } else if (primary && present_pause() >= kRestBetweenWrites) {
    steady_ = Write{cluster_.machines[primary->machine()].server};
  }
}

}  // namespace ebb::simulation
