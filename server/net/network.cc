#include "server/net/network.h"

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <csignal>
#include <utility>

#include "server/net/reactor.h"

namespace ebb {
namespace {

class AsioNetwork final : public Network, private Reactor {
 public:
  using Network::Network;

  void post(Task task) override {
    asio::post(io_, [this, task = std::move(task)]() mutable {
      task();
      request_turn_end();
    });
  }

  Result<std::unique_ptr<Listener>> listen(const ListenOptions& options) override {
    return open_listener(*this, options);
  }

  void on_signal(std::function<void(int)> handler) override {
    signal_handler_ = std::move(handler);
    signals_.add(SIGINT);
    signals_.add(SIGTERM);
    await_signal();
  }

  void run() override {
    const auto keep_running = asio::make_work_guard(io_);
    io_.run();
  }

  void stop() override { io_.stop(); }

 private:
  asio::io_context& io() override { return io_; }

  // Being posted, the end of the turn runs after every handler that is ready by now.
  void request_turn_end() override {
    if (std::exchange(turn_end_posted_, true)) return;
    asio::post(io_, [this] {
      turn_end_posted_ = false;
      end_turn();
    });
  }

  void timers_changed() override {
    const std::optional<SteadyTime> next = next_timer();
    if (!next || (wake_time_ && *wake_time_ <= *next)) return;
    wake_time_ = next;
    timer_.expires_at(*next);
    timer_.async_wait([this](const ErrorCode& error) {
      if (error) return;
      run_due_timers();
      wake_time_.reset();
      timers_changed();
      request_turn_end();
    });
  }

  void await_signal() {
    signals_.async_wait([this](const ErrorCode& error, int number) {
      if (error) return;
      signal_handler_(number);
      request_turn_end();
      await_signal();
    });
  }

  // Other threads only post, so sockets and timers need no locks.
  asio::io_context io_{BOOST_ASIO_CONCURRENCY_HINT_UNSAFE_IO};
  asio::steady_timer timer_{io_};
  std::optional<SteadyTime> wake_time_;
  asio::signal_set signals_{io_};
  std::function<void(int)> signal_handler_;
  bool turn_end_posted_ = false;
};

}  // namespace

std::unique_ptr<Network> Network::create(const Clock& clock) {
  return std::make_unique<AsioNetwork>(clock);
}

}  // namespace ebb
