#include "server/net/reactor.h"

#include <pthread.h>

#include <boost/asio/executor_work_guard.hpp>
#include <csignal>
#include <thread>
#include <utility>

#include "server/net/io_threads.h"
#include "server/net/listener.h"

namespace ebb {

class Reactor::AsioThread {
 public:
  ~AsioThread() { stop(); }

  boost::asio::io_context& io() { return io_; }

  // No handler runs once this has returned.
  void stop() {
    io_.stop();
    if (thread_.joinable()) thread_.join();
  }

 private:
  boost::asio::io_context io_;
  boost::asio::executor_work_guard<boost::asio::io_context::executor_type> keep_running_{
      io_.get_executor()};
  std::thread thread_{[this] {
    ::pthread_setname_np(::pthread_self(), "ebb-asio");
    io_.run();
  }};
};

std::unique_ptr<NetworkLoop> NetworkLoop::create(const Clock& clock, size_t io_threads) {
  return std::make_unique<Reactor>(clock, io_threads);
}

Reactor::Reactor(const Clock& clock, size_t io_threads)
    : NetworkLoop(clock), asio_thread_(std::make_unique<AsioThread>()), io_(asio_thread_->io()) {
  if (io_threads > 0) io_threads_ = std::make_unique<IoThreads>(*this, io_threads);
}

Reactor::Reactor(Reactor* engine) : NetworkLoop(engine->clock()), io_(engine->io_) {}

Reactor::~Reactor() {
  if (asio_thread_) asio_thread_->stop();
  // A task may have run, and stopped the loop, before the thread that posted it has left `post`.
  while (interrupting_ > 0) std::this_thread::yield();
}

// Only the first task for a sleeping loop costs a system call. That call is made outside the lock,
// which the loop takes as soon as it wakes.
void Reactor::post(Task task) {
  {
    const std::lock_guard lock(mutex_);
    posted_.push_back(std::move(task));
    if (!std::exchange(sleeping_, false)) return;
    ++interrupting_;
  }
  poller_.interrupt();
  --interrupting_;
}

void Reactor::poll() {
  poller_.collect(ready_, /*block=*/false);
  serve_sockets();
  if (io_threads_) io_threads_->send_actions();
  // Sockets that had to wait for the caller will raise no new event, so they are woken here.
  ready_.splice(ready_.end(), to_retry_);
}

Result<std::unique_ptr<Listener>> Reactor::listen(const ListenOptions& options) {
  return open_listener(*this, options.on_io_threads ? io_threads_.get() : nullptr, options);
}

void Reactor::on_signal(std::function<void(int)> handler) {
  signal_handler_ = std::move(handler);
  if (signals_) return;
  signals_.emplace(io_, SIGINT, SIGTERM);
  await_signal();
}

void Reactor::run() {
  while (!stopped_) {
    poller_.collect(ready_, /*block=*/ready_.empty() && prepare_to_sleep());
    run_turn();
  }
}

void Reactor::stop() {
  post([this] { stopped_ = true; });
}

void Reactor::join_io_threads() {
  if (io_threads_) io_threads_->join();
}

void Reactor::adopt(std::unique_ptr<Pollable> pollable) {
  const Pollable* const key = pollable.get();
  adopted_.emplace(key, std::move(pollable));
}

// Returns false if a timer or a task is ready. Otherwise the next of either will end the sleep.
bool Reactor::prepare_to_sleep() {
  const std::optional<SteadyTime> next = next_timer();
  if (next && (!alarm_time_ || *next < *alarm_time_)) {
    const SteadyTime now = clock().steady();
    if (*next <= now) return false;
    alarm_time_ = next;
    alarm_.expires_after(*next - now);
    alarm_.async_wait([this](const boost::system::error_code& error) {
      if (!error) post([this] { alarm_time_.reset(); });
    });
  }
  const std::lock_guard lock(mutex_);
  sleeping_ = posted_.empty();
  return sleeping_;
}

void Reactor::run_turn() {
  {
    const std::lock_guard lock(mutex_);
    sleeping_ = false;
    tasks_.swap(posted_);
  }
  const std::optional<SteadyTime> next = next_timer();
  const bool timer_due = next && *next <= clock().steady();
  for (Task& task : tasks_) task();
  tasks_.clear();
  if (timer_due) run_due_timers();
  serve_sockets();
  end_turn();
  if (io_threads_) io_threads_->send_actions();
  for (const Pollable* const pollable : retired_) adopted_.erase(pollable);
  retired_.clear();
}

// A nested call, from `poll`, goes on with the sockets that the outer call has not reached.
void Reactor::serve_sockets() {
  due_.splice(due_.end(), to_retry_);
  due_.splice(due_.end(), ready_);
  while (!due_.empty()) {
    Pollable& pollable = due_.front();
    due_.pop_front();
    pollable.serve();
  }
}

void Reactor::await_signal() {
  signals_->async_wait([this](const boost::system::error_code& error, int number) {
    if (error) return;
    post([this, number] { signal_handler_(number); });
    await_signal();
  });
}

}  // namespace ebb
