#pragma once

#include <grpcpp/alarm.h>
#include <grpcpp/completion_queue.h>

#include <chrono>
#include <mutex>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "persistence/common/result.h"
#include "replication/core/messages.h"

namespace ebb::replication {

// What other threads want of the transport's.
struct Order {
  struct Connect {
    Result<std::string> target;
  };
  struct HangUp {
    std::string cause;
  };
  // The completion queue gave this to a thread that was only sending.
  struct Event {
    void* tag;
    bool ok;
  };
  struct Flush {};
  struct ReviewCallers {};
  struct CloseAll {};
  struct Exit {};

  LinkId link;
  std::variant<Connect, HangUp, Event, Flush, ReviewCallers, CloseAll, Exit> what;
};

// Carries orders and the time of the next timer to the transport's thread, and wakes it through its
// completion queue. The threads that look up addresses cannot be interrupted, and so share it.
class OrderQueue {
 public:
  using Time = std::chrono::steady_clock::time_point;

  void open(grpc::CompletionQueue& queue);
  void close();

  void post(Order order);
  void set_timer(Time time);
  // For whichever thread got an event with this object for its tag.
  void alarm_rang();

  // The rest is for the transport's thread.

  // `orders` must be empty.
  void collect(std::vector<Order>& orders);
  // Says that a wait begins, and returns when it must end.
  Time sleep();
  // Says that the wait is over. Returns whether the timer has fired.
  bool wake();

 private:
  void ring();

  std::mutex mutex_;
  grpc::CompletionQueue* queue_ = nullptr;
  std::optional<grpc::Alarm> alarm_;
  std::vector<Order> orders_;
  Time timer_ = Time::max();
  bool waiting_ = false;
  bool ringing_ = false;
};

}  // namespace ebb::replication
