#include "server/node_link/backups.h"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <utility>

#include "persistence/common/errors.h"
#include "persistence/common/logging.h"
#include "persistence/store/store.h"
#include "persistence/store/transfer.h"
#include "replication/api/node.h"
#include "server/base/event_loop.h"
#include "server/clients/clients.h"

namespace ebb {
namespace {

constexpr size_t kMostBackups = 4;
constexpr size_t kBackupChunkBytes = size_t{256} << 10;
constexpr Millis kLongestBackupPause{50};

}  // namespace

// One SYNC. Its thread does the waiting, and has the engine add each chunk to the client's output.
class Backups::Backup : public std::enable_shared_from_this<Backup> {
 public:
  Backup(const Parts& parts, ClientId client, PendingReply reply)
      : parts_(parts), timeout_(parts.settings.repl_timeout), client_(client), reply_(reply) {}

  void start() {
    thread_ = std::jthread([this](const std::stop_token& stop) {
      on_engine([this, outcome = run(stop)] { finish(outcome); });
    });
  }
  void stop_if_abandoned() {
    if (!reply_.awaited()) thread_.request_stop();
  }
  bool finished() const { return finished_; }

 private:
  Status run(const std::stop_token& stop) {
    const std::unique_ptr<OutgoingSnapshot> snapshot = EBB_TRY(parts_.store.send_snapshot());
    EBB_TRY(snapshot->produce(parts_.snapshots, stop));
    const LogPosition position = EBB_TRY(snapshot->point(stop)).position;
    // The history is checked after the commit offset, which may belong to a log that has replaced
    // this one.
    EBB_TRY(repeat(stop, "the log is not being committed",
                   [&] { return parts_.node.status().committed >= position.offset; }));
    if (!parts_.store.history().contains(position)) return failure("the data was replaced");

    const uint64_t size = snapshot->size();
    EBB_TRY(deliver(fmt::format("${}\r\n", size), stop));
    for (uint64_t sent = 0; sent < size; sent += kBackupChunkBytes) {
      EBB_TRY(deliver(EBB_TRY(snapshot->read(sent, kBackupChunkBytes, stop)), stop));
    }
    return {};
  }

  Status deliver(std::string chunk, const std::stop_token& stop) {
    const auto bytes = std::make_shared<const std::string>(std::move(chunk));
    return repeat(stop, "the client has stopped reading", [&] { return offer(bytes, stop); });
  }

  // Tries until `attempt` succeeds, for no longer than repl-timeout.
  Status repeat(const std::stop_token& stop, std::string_view timeout_error,
                const std::function<bool()>& attempt) {
    const SteadyTime deadline = parts_.loop.clock().steady() + timeout_;
    for (Millis pause{1}; !attempt(); pause = std::min(pause * 2, kLongestBackupPause)) {
      if (stop.stop_requested()) return cancelled("the client has gone");
      if (parts_.loop.clock().steady() > deadline) return failure("{}", timeout_error);
      std::unique_lock lock(mutex_);
      answered_.wait_for(lock, stop, pause, [] { return false; });
    }
    return {};
  }

  // Says whether the client's output had room for the bytes.
  bool offer(const std::shared_ptr<const std::string>& bytes, const std::stop_token& stop) {
    on_engine([this, bytes] {
      const bool taken = append(*bytes);
      const std::lock_guard lock(mutex_);
      taken_ = taken;
      answered_.notify_one();
    });
    std::unique_lock lock(mutex_);
    answered_.wait(lock, stop, [this] { return taken_.has_value(); });
    return std::exchange(taken_, std::nullopt).value_or(false);
  }

  void on_engine(Task task) {
    parts_.loop.post([weak = weak_from_this(), task = std::move(task)]() mutable {
      if (!weak.expired()) task();
    });
  }

  // These two run on the engine thread.

  bool append(std::string_view bytes) {
    Client* const client = parts_.clients.find(client_);
    if (client == nullptr || client->output.bytes().size() > kBackupChunkBytes) return false;
    parts_.clients.push(*client).raw(bytes);
    begun_ = true;
    return true;
  }

  void finish(const Status& outcome) {
    finished_ = true;
    Client* const client = parts_.clients.find(client_);
    if (client == nullptr) return;
    if (!outcome) {
      log_warning("The backup for {} failed: {}", client->peer.address, outcome.error().message);
      if (begun_) return parts_.clients.close(*client);
    }
    client->close_after_reply = true;
    parts_.clients.request_flush(*client);
    reply_.finish([&](Reply reply) {
      if (!outcome) reply.error("ERR the backup failed: " + outcome.error().message);
    });
  }

  const Parts& parts_;
  const Millis timeout_;
  const ClientId client_;
  const PendingReply reply_;
  bool begun_ = false;
  bool finished_ = false;

  std::mutex mutex_;
  std::condition_variable_any answered_;
  std::optional<bool> taken_;
  std::jthread thread_;
};

Backups::Backups(const Parts& parts) : parts_(parts) {}

Backups::~Backups() = default;

Status Backups::check_room() {
  tick();
  if (backups_.size() < kMostBackups) return {};
  return failure("ERR {} backups are under way already; try again later", kMostBackups);
}

void Backups::start(ClientId client, PendingReply reply) {
  backups_.emplace_back(std::make_shared<Backup>(parts_, client, reply))->start();
}

void Backups::tick() {
  backups_.remove_if([](const auto& backup) { return backup->finished(); });
  for (const auto& backup : backups_) backup->stop_if_abandoned();
}

}  // namespace ebb
