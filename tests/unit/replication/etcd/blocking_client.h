#pragma once

#include <gtest/gtest.h>

#include <condition_variable>
#include <future>
#include <memory>
#include <mutex>
#include <optional>
#include <ostream>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "replication/etcd/client.h"

namespace ebb::replication::etcd {

using Outcome = SwapResult::Outcome;

inline constexpr const char* kKey = "the/key";
// Longer than any test, so that what a watch reports was prompted by etcd or by a broken stream.
inline constexpr Millis kNever{3'600'000};
// For calls that are meant to succeed, on however busy a machine.
inline constexpr Millis kAmpleTime{30'000};

inline void PrintTo(const Value& value, std::ostream* out) {
  *out << testing::PrintToString(value.bytes) << " at revision " << value.revision;
}

// A client for kKey whose calls wait for their results.
class BlockingClient {
 public:
  // A watch that never reads by itself must poll, unless the test has another thread that does.
  explicit BlockingClient(ClientOptions options, bool beside_poller = false) {
    options.key = kKey;
    options.watch_polls = options.refresh_interval == kNever && !beside_poller;
    client_ = KeyClient::create(std::move(options)).value();
  }

  KeyClient* operator->() { return client_.get(); }

  Result<Value> get() {
    const auto result = std::make_shared<std::promise<Result<Value>>>();
    client_->get([result](Result<Value> value) { result->set_value(std::move(value)); });
    return result->get_future().get();
  }

  std::future<SwapResult> start_swap(const Value& expected, const std::string& bytes) {
    const auto result = std::make_shared<std::promise<SwapResult>>();
    client_->swap(expected, bytes,
                  [result](SwapResult outcome) { result->set_value(std::move(outcome)); });
    return result->get_future();
  }

  SwapResult swap(const Value& expected, const std::string& bytes) {
    return start_swap(expected, bytes).get();
  }

  Value write(const std::string& bytes) {
    const SwapResult result = swap(get().value(), bytes);
    EXPECT_EQ(result.outcome, Outcome::kWon) << result.cause;
    return result.current;
  }

  void start_watching() {
    client_->watch([this](const Value& value) {
      const std::lock_guard lock(mutex_);
      reports_.push_back(value);
      reported_.notify_all();
    });
  }

  // Waits until the watch's last report is `value`.
  [[nodiscard]] bool comes_to_see(const Value& value) {
    std::unique_lock lock(mutex_);
    return reported_.wait_for(lock, kAmpleTime,
                              [&] { return !reports_.empty() && reports_.back() == value; });
  }

  // Waits until the client's refusal contains `cause`, or until there is none.
  [[nodiscard]] bool comes_to_report(const std::optional<std::string>& cause) {
    for (Millis waited{0}; waited < kAmpleTime; waited += Millis(5)) {
      const std::optional<std::string> refusal = client_->refusal();
      if (cause ? refusal && refusal->contains(*cause) : !refusal) return true;
      std::this_thread::sleep_for(Millis(5));
    }
    return false;
  }

  std::vector<Value> reports() {
    const std::lock_guard lock(mutex_);
    return reports_;
  }

 private:
  std::mutex mutex_;
  std::condition_variable reported_;
  std::vector<Value> reports_;
  std::unique_ptr<KeyClient> client_;
};

}  // namespace ebb::replication::etcd
