#pragma once

#include <absl/container/flat_hash_map.h>

#include <atomic>
#include <boost/asio/io_context.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "server/net/network_loop.h"
#include "server/net/pollable.h"
#include "server/net/poller.h"

namespace ebb {

class IoThreads;

// The NetworkLoop, with the methods that its sockets need.
//
// Each turn makes one epoll_wait, in a Poller. Asio's public interface offers no way to wait for
// its events in that same call, so Asio waits for timers and signals on a thread of its own, and
// posts a task when one comes. Only a sleeping loop needs that thread for a timer: a busy one reads
// the clock in each turn.
class Reactor final : public NetworkLoop {
 public:
  Reactor(const Clock& clock, size_t io_threads);
  // The loop of one of `engine`'s I/O threads. It shares `engine`'s Asio thread, which must have
  // stopped before this loop is destroyed.
  explicit Reactor(Reactor* engine);
  ~Reactor() override;

  void post(Task task) override;
  void poll() override;
  Result<std::unique_ptr<Listener>> listen(const ListenOptions& options) override;
  void on_signal(std::function<void(int)> handler) override;
  void run() override;
  void stop() override;
  void join_io_threads() override;

  boost::asio::io_context& io() { return io_; }
  Poller& poller() { return poller_; }

  // Serves `pollable` once, in a turn that begins without waiting.
  void wake(Pollable& pollable) {
    if (!pollable.is_linked()) ready_.push_back(pollable);
  }
  // Serves `pollable` once, in the next turn that has some other cause.
  void retry(Pollable& pollable) {
    if (!pollable.is_linked()) to_retry_.push_back(pollable);
  }

  // The loop owns `pollable` until the end of the turn in which it is retired.
  void adopt(std::unique_ptr<Pollable> pollable);
  void retire(Pollable& pollable) { retired_.push_back(&pollable); }

 private:
  class AsioThread;

  // The alarm is set only before a sleep, so a timer that comes and goes costs no system call.
  bool prepare_to_sleep();
  void run_turn();
  void serve_sockets();
  void await_signal();

  const std::unique_ptr<AsioThread> asio_thread_;  // null in an I/O thread's loop
  boost::asio::io_context& io_;
  boost::asio::steady_timer alarm_{io_};
  std::optional<SteadyTime> alarm_time_;
  std::optional<boost::asio::signal_set> signals_;
  std::function<void(int)> signal_handler_;
  Poller poller_;
  bool stopped_ = false;

  std::mutex mutex_;  // guards the next two
  std::vector<Task> posted_;
  bool sleeping_ = false;
  std::atomic<int> interrupting_ = 0;  // calls of `post` that are waking the loop
  std::vector<Task> tasks_;            // of this turn

  PollableQueue ready_;
  PollableQueue to_retry_;
  PollableQueue due_;  // in this turn
  absl::flat_hash_map<const Pollable*, std::unique_ptr<Pollable>> adopted_;
  std::vector<const Pollable*> retired_;
  std::unique_ptr<IoThreads> io_threads_;
};

}  // namespace ebb
