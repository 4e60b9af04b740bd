#include "replication/core/stream/barriers.h"

namespace ebb::replication {

uint64_t Barriers::request(Millis patience) {
  waiters_.push_back({++last_ticket_, context_.now() + patience});
  return last_ticket_;
}

void Barriers::hear(const BarrierReply& reply) {
  if (reply.ticket != asked_ || answered_ == asked_) return;
  answered_ = asked_;
  replies_.push_back(reply);
}

void Barriers::link_lost() {
  asked_ = answered_ = 0;
  replies_.clear();
}

void Barriers::advance(std::optional<LinkId> link, Offset visible) {
  for (; link && !replies_.empty() && replies_.front().log_end <= visible; replies_.pop_front()) {
    settle(replies_.front().ticket, replies_.front().time, replies_.front().log_end);
  }
  while (!waiters_.empty() && context_.due(waiters_.front().deadline)) {
    settle(waiters_.front().ticket, std::nullopt, {});
  }
  if (link && !waiters_.empty() && asked_ == answered_ && asked_ < last_ticket_) {
    asked_ = last_ticket_;
    context_.network.send(*link, BarrierRequest{asked_});
  }
}

void Barriers::settle(uint64_t ticket, std::optional<UnixTime> primary_time, Offset log_end) {
  if (waiters_.empty() || waiters_.front().ticket > ticket) return;
  while (!waiters_.empty() && waiters_.front().ticket <= ticket) waiters_.pop_front();
  context_.engine.barrier_passed(ticket, primary_time, log_end);
}

}  // namespace ebb::replication
