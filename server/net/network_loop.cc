#include "server/net/network_loop.h"

#include <absl/container/flat_hash_map.h>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/intrusive/list.hpp>
#include <csignal>
#include <utility>

#include "server/net/io_threads.h"
#include "server/net/reactor.h"

namespace ebb {
namespace {

class AsioNetwork final : public NetworkLoop, public Reactor {
 public:
  AsioNetwork(const Clock& clock, size_t io_threads) : NetworkLoop(clock) {
    if (io_threads > 0) io_threads_.emplace(*this, io_threads);
  }

  void post(Task task) override {
    asio::post(io_,
               [this, task = std::move(task)]() mutable { tasks_.push_back(std::move(task)); });
  }

  void poll() override {
    gather();
    serve_sockets();
    if (io_threads_) io_threads_->hand_over();
    // What had to wait for the caller has no event of its own to come.
    ready_.splice(ready_.end(), to_retry_);
  }

  Result<std::unique_ptr<Listener>> listen(const ListenOptions& options) override {
    return open_listener(*this, options.on_io_threads && io_threads_ ? &*io_threads_ : nullptr,
                         options);
  }

  void on_signal(std::function<void(int)> handler) override {
    signal_handler_ = std::move(handler);
    signals_.add(SIGINT);
    signals_.add(SIGTERM);
    await_signal();
  }

  void run() override {
    while (!stopped_) {
      if (ready_.empty() && tasks_.empty()) io_.run_one();
      gather();
      run_turn();
    }
  }

  void stop() override {
    post([this] { stopped_ = true; });
  }

  void join_io_threads() override {
    if (io_threads_) io_threads_->join();
  }

  asio::io_context& io() override { return io_; }
  EventLoop& loop() override { return *this; }

  void wake(Pollable& pollable) override {
    if (!pollable.is_linked()) ready_.push_back(pollable);
  }
  void retry(Pollable& pollable) override {
    if (!pollable.is_linked()) to_retry_.push_back(pollable);
  }

  void adopt(std::unique_ptr<Pollable> pollable) override {
    const Pollable* const key = pollable.get();
    adopted_.emplace(key, std::move(pollable));
  }
  void retire(Pollable& pollable) override { retired_.push_back(&pollable); }

 private:
  using Queue = boost::intrusive::list<Pollable, boost::intrusive::constant_time_size<false>>;

  // Runs Asio's handlers for all that has happened by now. Asio does not say when its queue is
  // empty, so a handler marks the end. The epoll_wait that comes before it does not block, and what
  // that finds is the next turn's, so a busy loop makes one a turn.
  void gather() {
    bool reached_end = false;
    asio::post(io_, [&reached_end] { reached_end = true; });
    while (!reached_end) io_.run_one();
  }

  void run_turn() {
    for (Task& task : std::exchange(tasks_, {})) task();
    serve_sockets();
    end_turn();
    if (io_threads_) io_threads_->hand_over();
    for (const Pollable* const pollable : retired_) adopted_.erase(pollable);
    retired_.clear();
  }

  // A call from within goes on with the sockets that the outer one has not reached.
  void serve_sockets() {
    due_.splice(due_.end(), to_retry_);
    due_.splice(due_.end(), ready_);
    while (!due_.empty()) {
      Pollable& pollable = due_.front();
      due_.pop_front();
      pollable.serve();
    }
  }

  void timers_changed() override {
    const std::optional<SteadyTime> next = next_timer();
    if (!next || (wake_time_ && *wake_time_ <= *next)) return;
    wake_time_ = next;
    timer_.expires_after(*next - clock().steady());
    timer_.async_wait([this](const ErrorCode& error) {
      if (error) return;
      tasks_.emplace_back([this] {
        run_due_timers();
        wake_time_.reset();
        timers_changed();
      });
    });
  }

  void await_signal() {
    signals_.async_wait([this](const ErrorCode& error, int number) {
      if (error) return;
      tasks_.emplace_back([this, number] { signal_handler_(number); });
      await_signal();
    });
  }

  // Other threads only post, so sockets and timers need no locks.
  asio::io_context io_{BOOST_ASIO_CONCURRENCY_HINT_UNSAFE_IO};
  asio::executor_work_guard<asio::io_context::executor_type> keep_running_{io_.get_executor()};
  asio::steady_timer timer_{io_};
  std::optional<SteadyTime> wake_time_;
  asio::signal_set signals_{io_};
  std::function<void(int)> signal_handler_;
  bool stopped_ = false;

  std::vector<Task> tasks_;
  Queue ready_;
  Queue to_retry_;
  Queue due_;  // in this turn
  absl::flat_hash_map<const Pollable*, std::unique_ptr<Pollable>> adopted_;
  std::vector<const Pollable*> retired_;
  std::optional<IoThreads> io_threads_;
};

}  // namespace

std::unique_ptr<NetworkLoop> NetworkLoop::create(const Clock& clock, size_t io_threads) {
  return std::make_unique<AsioNetwork>(clock, io_threads);
}

std::pair<std::unique_ptr<NetworkLoop>, Reactor*> create_reactor(const Clock& clock) {
  auto network = std::make_unique<AsioNetwork>(clock, 0);
  Reactor* const reactor = network.get();
  return {std::move(network), reactor};
}

}  // namespace ebb
