#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "server/base/event_loop.h"
#include "server/config/settings.h"
#include "server/dispatch/lifecycle.h"

namespace ebb {

class Clients;
class ExpiryCycle;
class LogWriter;
class NodeRole;
class Pause;
class ReplicationService;
class StorageService;

// The steps from SHUTDOWN, or a signal, to the point where nothing is left to do but exit.
class Shutdown final : public Lifecycle {
 public:
  struct Parts {
    EventLoop& loop;
    const Settings& settings;
    LogWriter& log;
    NodeRole& role;
    ExpiryCycle& expiry;
    StorageService& storage;
    ReplicationService& replication;
    Clients& clients;
    Pause& pause;
  };

  Shutdown(const Parts& parts, Task exit) : parts_(parts), exit_(std::move(exit)) {}

  void shut_down(const ShutdownOptions& options, std::function<void(Error)> failed) override;
  bool abort_shutdown() override;

 private:
  enum class Stage : uint8_t { kRunning, kWaitingForReplicas, kSaving, kExiting };

  void wait_for_replicas();
  void save();
  void exit();
  void await_commit(SteadyTime deadline);
  void close_clients();
  void await_closed_clients();
  // Runs `step` after a short while, in which the loop serves sockets and commits.
  void soon(std::function<void()> step);
  void carry_on(const Error& cause);

  const Parts parts_;
  Task exit_;
  Stage stage_ = Stage::kRunning;
  uint64_t attempt_ = 0;  // tells the steps of one that was called off from the present one's
  ShutdownOptions options_;
  std::shared_ptr<void> writes_held_;
  std::vector<std::function<void(Error)>> on_failure_;
  std::vector<uint64_t> closing_;  // the ids of the clients that are taking their last replies
  std::optional<Timer> step_timer_;
};

}  // namespace ebb
