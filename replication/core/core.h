#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "replication/core/coordinator.h"
#include "replication/core/log/commit_timer.h"

namespace ebb::replication {

// All the logic of replication and failover, with no I/O, thread or clock of its own.
//
// It moves in steps: `begin_step`, any inputs, `end_step`. An input is one of the calls below or a
// callback that the core gave to the World. After each step the owner publishes `gate()`,
// `time_reference()` and, while `writing()`, `committed()`.
class Core {
 public:
  // `note` is what the folder holds. `seed` must be random.
  Core(World world, const NodeOptions& options, std::optional<Note> note, uint64_t seed);

  // `now` is read after whatever the inputs report has happened, and `wall` just before `now`.
  void begin_step(SteadyTime now, PreciseTime wall) { parts_.context.begin_step(now, wall); }
  // Returns when the next step is due, if no input comes first.
  SteadyTime end_step();

  // The coordinator takes the start, each value that etcd shows, and operators' requests.
  Coordinator& coordinator() { return *coordinator_; }
  void append(BatchPtr batch);
  void receive(LinkId link, Message message);
  void link_closed(LinkId link, const std::string& cause);
  void tune(Tuning tuning) { parts_.context.tuning = std::move(tuning); }
  // Takes SharedTime::log_ahead.
  void set_log_ahead(std::optional<TimeBase> base) { parts_.time.set_log_ahead(base); }
  uint64_t request_barrier();
  void watch_acknowledgements(bool on) { watching_acknowledgements_ = on; }

  Incarnation incarnation() const { return parts_.context.self.incarnation; }
  Gate gate() const { return coordinator_->gate(); }
  TimeReference time_reference() const { return parts_.time.reference(); }
  // While the engine writes the log, it may tell clients of everything up to this offset.
  Offset committed() const { return parts_.log.committed(); }
  bool writing() const { return parts_.data.writing(); }
  bool commits_await_replicas() const { return coordinator_->commits_await_replicas(); }
  bool has_enough_replicas() const;
  Acknowledgements acknowledgements(Offset offset) const;
  // May be called between steps.
  NodeStatus status(SteadyTime now, PreciseTime wall);

 private:
  void report_acknowledgements();

  CoreParts parts_;
  std::unique_ptr<Coordinator> coordinator_;
  bool in_group_;
  CommitTimer commit_timer_{parts_.context};
  bool watching_acknowledgements_ = false;
  uint64_t acknowledged_sum_ = 0;
};

}  // namespace ebb::replication
