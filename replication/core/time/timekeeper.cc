#include "replication/core/time/timekeeper.h"

#include <algorithm>
#include <utility>

namespace ebb::replication {
namespace {

// Without news from a member, the clocks are counted this often and not at each write.
constexpr Millis kCountInterval{50};

}  // namespace

TimeReference Timekeeper::reference() const {
  return {.base = base(),
          .group_log = in_group_ && !loads_foreign_log_,
          .may_step_back = may_step_back()};
}

TimeBase Timekeeper::log_base() const {
  return writing_ && log_ahead_ ? std::max(*log_ahead_, reference_base()) : reference_base();
}

std::optional<PreciseTime> Timekeeper::time_for_replicas() const {
  if (!writing_ && !carried_) return std::nullopt;
  return time_at(log_base(), context_.now());
}

ClockStatus Timekeeper::status() const {
  ClockStatus status{.agreed = !in_group_ || agreed_, .guessed = guessed_ && writing_};
  if (const std::optional<TimeBase> other = agreed_ ? agreed_ : carried_) {
    status.own_error = std::chrono::round<Millis>(context_.wall_base() - *other);
  }
  status.log_error = std::chrono::floor<Millis>(log_base() - reference_base());
  return status;
}

void Timekeeper::hear_primary(const Echo& echo) {
  primary_tells_time_ = echo.time.has_value();
  if (!echo.time) return;
  const ClockSample sample{*echo.time, echo.sent, context_.now()};
  // A slow round trip rules out little, so it would bear out a wall clock that is wrong.
  const TimeBase first_belief = sample.is_sharp() ? context_.wall_base() : TimeBase::min();
  carried_ = sample.correct(carried_.value_or(first_belief));
  guessed_ = false;
}

void Timekeeper::hear_new_batch(UnixTime time) {
  if (in_group_ && !primary_tells_time_) carried_ = base_of(time, context_.now());
}

void Timekeeper::forget_primary() {
  if (!in_group_) carried_.reset();
}

void Timekeeper::hear_member(const Peers& peers, const Pong& pong) {
  members_.hear(peers, pong);
  next_count_ = {};
}

void Timekeeper::count_votes(const Peers& peers, const Record& record) {
  if (context_.now() < next_count_) return;
  next_count_ = context_.now() + kCountInterval;
  members_.refresh(peers, record);
  const ClockVote vote = members_.vote();
  agreed_ = vote.reference();
  announce_dispute(vote);
  if (!agreed_) return;
  members_.announce(*agreed_);
  guessed_ = false;
  if (writing_) carried_ = agreed_;
}

bool Timekeeper::settle(UnixTime log_time, Millis patience) {
  if (agreed_) carried_ = agreed_;
  if (carried_) return true;
  // The member that would decide may be about to start, or to enrol.
  const ClockVote vote = members_.vote();
  if (!guess_at_) guess_at_ = context_.now() + patience;
  if ((vote.disputed() || !members_.all_heard()) && !context_.due(*guess_at_)) return false;
  carried_ = vote.guess(base_of(log_time, context_.now()));
  guessed_ = true;
  context_.warn(
      "Starting without a majority of clocks that agree, at a time {} ms from this node's clock. "
      "If the time has to step forward later, that shortens the lifetimes given until then",
      (*carried_ - context_.wall_base()) / Millis(1));
  return true;
}

void Timekeeper::advance(bool writing, bool feeds_step_back) {
  loads_foreign_log_ = false;
  writing_ = writing;
  feeds_step_back_ = feeds_step_back;
  const bool knows_better = base() || (writing_ && log_ahead_);
  context_.set_time_base(knows_better ? std::optional(log_base()) : std::nullopt);
  announce_held_step();
}

void Timekeeper::announce_dispute(const ClockVote& vote) {
  if (agreed_) {
    if (std::exchange(announced_dispute_, false))
      context_.info("A majority of clocks agrees again");
  } else if (vote.disputed() && !std::exchange(announced_dispute_, true)) {
    context_.warn(
        "The members' clocks disagree, and no majority agrees. The group's time runs on "
        "uncorrected until one does");
  }
}

void Timekeeper::announce_held_step() {
  const TimeBase error = log_base() - reference_base();
  if (error <= kClockTolerance) {
    announced_held_step_ = false;
  } else if (!may_step_back() && !std::exchange(announced_held_step_, true)) {
    context_.warn(
        "The log's time is {} ms ahead. It cannot step back until every node that follows this one "
        "has been upgraded",
        error / Millis(1));
  }
}

}  // namespace ebb::replication
