#pragma once

#include <optional>
#include <string>

#include "replication/api/fitness.h"
#include "replication/core/log/local_data.h"

namespace ebb::replication {

// Judges this node's disk and engine. A failure counts at once, and silence after `stall_time`.
//
// Heartbeats pass neither the disk nor the engine, so they say nothing of either. The disk is
// judged by the work that it is given, and the engine by probes and by what it applies.
class FitnessMonitor {
 public:
  FitnessMonitor(Context& context, const LocalLog& log, const LocalData& data, Millis stall_time)
      : context_(context), log_(log), data_(data), stall_time_(stall_time) {}

  Millis stall_time() const { return stall_time_; }
  const Fitness& fitness() const { return fitness_; }
  // How long the present fault has lasted, counting the silence that led to it.
  Millis fault_age() const { return context_.since(fault_began_); }
  // How long the engine has left a probe unanswered, while this process was running.
  Millis engine_silence() const;
  // About how long a batch now waits between being committed and being applied.
  Millis apply_lag() const;

  // Has the engine probed anew. Once it has answered, `answered_ticket` is `ticket`.
  void request_probe(uint64_t ticket) { wanted_ticket_ = ticket; }
  uint64_t answered_ticket() const { return answered_ticket_; }

  // These two surround each write of the folder's note.
  void note_started() { note_started_at_ = context_.now(); }
  void note_finished(const Status& outcome);
  // For how long a primary's disk has been keeping commits waiting, if it has.
  void set_disk_delay(Millis delay) { disk_delay_ = delay; }

  void advance();

 private:
  struct Mark {
    Offset offset;
    SteadyTime since;
  };

  void probe();
  void time_applying();
  bool engine_is_silent() const;
  Fault find_fault() const;
  std::string explain(Fault fault) const;

  Context& context_;
  const LocalLog& log_;
  const LocalData& data_;
  Millis stall_time_;
  Fitness fitness_{Fault::kLoading, explain(Fault::kLoading)};
  SteadyTime fault_began_;

  SteadyTime stepped_at_;
  SteadyTime probed_at_;
  bool probing_ = false;
  uint64_t wanted_ticket_ = 0;
  uint64_t answered_ticket_ = 0;

  // While some of what is committed is not applied: where the engine stands, where it is to get to
  // next, and how long it took to get to the mark before that.
  std::optional<Mark> applied_;
  std::optional<Mark> target_;
  Millis earlier_lag_{0};

  std::optional<SteadyTime> note_started_at_;
  std::optional<std::string> note_failure_;
  Millis disk_delay_{0};
};

}  // namespace ebb::replication
