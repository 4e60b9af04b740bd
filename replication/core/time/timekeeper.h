#pragma once

#include <optional>

#include "replication/api/clock_status.h"
#include "replication/core/time/member_clocks.h"

namespace ebb::replication {

// Chooses the reference that the engine steers its time to. That is the median of the members'
// clocks on a group's primary, the primary's time on a replica, and otherwise this node's clock.
// docs/expiry.md states the rules.
class Timekeeper {
 public:
  Timekeeper(Context& context, bool in_group)
      : context_(context), members_(context), in_group_(in_group) {}

  TimeReference reference() const;
  // The log's time, for replicas. It is absent unless this node has it from its primary, or is one.
  std::optional<PreciseTime> time_for_replicas() const;
  // Whether all that follows this node, directly or not, can take a backward step.
  bool followers_step_back() const { return feeds_step_back_; }
  // Whether this node is in a group, and has neither led nor heard the time from a primary.
  bool lacks_groups_time() const { return in_group_ && !carried_; }
  ClockStatus status() const;

  // Says that the log which is about to be loaded was written outside the group.
  void distrust_files() { loads_foreign_log_ = true; }
  void hear_primary(const Echo& echo);
  // Takes the time of a batch that a group's primary has just sealed, or of its answer to a strong
  // read. The first release tells its time in no other way.
  void hear_new_batch(UnixTime time);
  // Outside a group, the next primary has nothing to do with the last.
  void forget_primary();
  // Requires that Peers has been given `pong` already.
  void hear_member(const Peers& peers, const Pong& pong);

  // Counts the members' clocks. A group's node calls it at each step once it has a record.
  void count_votes(const Peers& peers, const Record& record);
  // Whether a group's new primary knows the time, so that its engine may lead. If it knows none
  // within `patience` of the first call, it guesses by `log_time`, the log's last.
  bool settle(UnixTime log_time, Millis patience);

  // `log_ahead` is as in SharedTime.
  void set_log_ahead(std::optional<TimeBase> log_ahead) { log_ahead_ = log_ahead; }
  // Runs at every step once the data is loaded, before the replicas are fed.
  void advance(bool writing, bool feeds_step_back);

 private:
  std::optional<TimeBase> base() const { return carried_ ? carried_ : agreed_; }
  // The reference as it is now, and the log's time.
  TimeBase reference_base() const { return base().value_or(context_.wall_base()); }
  TimeBase log_base() const;
  bool may_step_back() const { return feeds_step_back_ && members_.all_step_back(); }
  void announce_dispute(const ClockVote& vote);
  void announce_held_step();

  Context& context_;
  MemberClocks members_;
  bool in_group_;
  bool loads_foreign_log_ = false;
  bool writing_ = false;
  bool feeds_step_back_ = true;

  // The time that this node has led by or has heard from a primary. It runs on by itself.
  std::optional<TimeBase> carried_;
  bool primary_tells_time_ = false;
  std::optional<TimeBase> agreed_;  // by a majority, at present
  std::optional<TimeBase> log_ahead_;
  SteadyTime next_count_;
  std::optional<SteadyTime> guess_at_;
  bool guessed_ = false;
  bool announced_dispute_ = false;
  bool announced_held_step_ = false;
};

}  // namespace ebb::replication
