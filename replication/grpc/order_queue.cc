#include "replication/grpc/order_queue.h"

#include <utility>

namespace ebb::replication {

void OrderQueue::open(grpc::CompletionQueue& queue) {
  const std::lock_guard lock(mutex_);
  queue_ = &queue;
  alarm_.emplace();
}

void OrderQueue::close() {
  const std::lock_guard lock(mutex_);
  queue_ = nullptr;
  alarm_.reset();
}

void OrderQueue::post(Order order) {
  const std::lock_guard lock(mutex_);
  if (!queue_) return;
  orders_.push_back(std::move(order));
  ring();
}

void OrderQueue::set_timer(Time time) {
  const std::lock_guard lock(mutex_);
  if (!queue_ || time >= timer_) return;
  timer_ = time;
  ring();
}

void OrderQueue::alarm_rang() {
  const std::lock_guard lock(mutex_);
  ringing_ = false;
  if (queue_) ring();  // in case that another thread got it
}

void OrderQueue::collect(std::vector<Order>& orders) {
  const std::lock_guard lock(mutex_);
  orders.swap(orders_);
}

OrderQueue::Time OrderQueue::sleep() {
  const std::lock_guard lock(mutex_);
  waiting_ = orders_.empty();
  return waiting_ ? timer_ : Time::clock::now();
}

bool OrderQueue::wake() {
  const std::lock_guard lock(mutex_);
  waiting_ = false;
  if (Time::clock::now() < timer_) return false;
  timer_ = Time::max();
  return true;
}

void OrderQueue::ring() {
  if (!waiting_ || std::exchange(ringing_, true)) return;
  alarm_->Set(queue_, gpr_inf_past(GPR_CLOCK_MONOTONIC), this);
}

}  // namespace ebb::replication
