#include "server/engine/shutdown.h"

#include <algorithm>
#include <utility>

#include "persistence/common/logging.h"
#include "server/clients/clients.h"
#include "server/clients/pause.h"
#include "server/dispatch/command.h"
#include "server/dispatch/node_role.h"
#include "server/engine/expiry_cycle.h"
#include "server/node_link/log_writer.h"
#include "server/node_link/replication_service.h"
#include "server/saving/storage_service.h"

namespace ebb {
namespace {

constexpr Millis kLongestWaitForLastCommit{2000};
constexpr Millis kShutdownStepInterval{2};

bool awaits_shutdown(const Client& client) {
  return client.wait && client.last_command != nullptr && client.last_command->name == "shutdown";
}

}  // namespace

void Shutdown::shut_down(const ShutdownOptions& options, std::function<void(Error)> failed) {
  on_failure_.push_back(std::move(failed));
  const bool hurries = stage_ == Stage::kWaitingForReplicas && options.now;
  if (stage_ != Stage::kRunning && !hurries) return;
  options_ = options;
  stage_ = Stage::kWaitingForReplicas;
  // This may be called within a command, where the log cannot be sealed.
  parts_.loop.post([this, attempt = ++attempt_] {
    if (attempt == attempt_) wait_for_replicas();
  });
}

bool Shutdown::abort_shutdown() {
  if (stage_ != Stage::kWaitingForReplicas) return false;
  // A script was abandoned halfway, so there is no data to carry on with.
  if (parts_.log.leading() && parts_.log.loading()) return false;
  carry_on(Error{"it was called off"});
  return true;
}

void Shutdown::wait_for_replicas() {
  log_info("Shutting down");
  // The last snapshot should skip expired keys, and none can be deleted once writes are held.
  parts_.role.refresh();
  if (parts_.role.may_write()) parts_.expiry.expire_all();
  parts_.log.seal();
  writes_held_ = parts_.pause.hold_writes();
  parts_.replication.prepare_shutdown(options_, [this, attempt = attempt_] {
    if (attempt == attempt_) save();
  });
}

void Shutdown::save() {
  stage_ = Stage::kSaving;
  // A snapshot is kept only once its position is committed, which may never happen on a group's
  // primary that failed to hand over. Such a node saves nothing, since its AOF has every write.
  const LogWriter& log = parts_.log;
  if (log.loading() || (log.leading() && !parts_.settings.group.empty())) return exit();
  parts_.storage.prepare_shutdown(options_, [this](const Status& saved) {
    if (!saved && !options_.force) return carry_on(saved.error());
    if (!saved) log_warning("Exiting without a last snapshot: {}", saved.error().message);
    exit();
  });
}

void Shutdown::exit() {
  stage_ = Stage::kExiting;
  await_commit(parts_.loop.clock().steady() + kLongestWaitForLastCommit);
}

// The last writes will be in the AOF when the server returns, so their clients must hear of them.
void Shutdown::await_commit(SteadyTime deadline) {
  LogWriter& log = parts_.log;
  log.seal();
  parts_.clients.flush(log.end().offset, log.leading() ? log.committed() : log.end().offset);
  const auto held = std::ranges::count_if(parts_.clients.all(), [](const auto& entry) {
    return !entry.second->closed && entry.second->output.holding();
  });
  if (held > 0 && parts_.loop.clock().steady() < deadline) {
    return soon([this, deadline] { await_commit(deadline); });
  }
  if (held > 0) log_warning("Closing {} clients whose last commands were not committed", held);
  close_clients();
}

void Shutdown::close_clients() {
  for (const auto& [id, client] : parts_.clients.all()) {
    // Whoever sent SHUTDOWN takes the end of its connection to mean that the server has gone.
    if (awaits_shutdown(*client) && client->output.size() == 0) continue;
    parts_.clients.close_after_replies(*client);
    closing_.push_back(id);
  }
  await_closed_clients();
}

// This wait is bounded, since Clients::close_after_replies gives each client a few seconds. Clients
// that connect meanwhile are not waited for, since they cannot write.
void Shutdown::await_closed_clients() {
  std::erase_if(closing_, [this](ClientId id) { return parts_.clients.find(id) == nullptr; });
  if (closing_.empty()) return exit_();
  soon([this] { await_closed_clients(); });
}

void Shutdown::soon(std::function<void()> step) {
  step_timer_.emplace(parts_.loop, std::move(step));
  step_timer_->start(kShutdownStepInterval);
}

void Shutdown::carry_on(const Error& cause) {
  log_warning("Not shutting down: {}", cause.message);
  stage_ = Stage::kRunning;
  ++attempt_;
  writes_held_.reset();
  for (const auto& failed : std::exchange(on_failure_, {})) failed(cause);
}

}  // namespace ebb
