#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <vector>

#include "replication/api/access.h"
#include "server/keyspace/uncommitted_keys.h"
#include "tests/simulation/disk_model.h"
#include "tests/simulation/expiry_model.h"

namespace ebb::simulation {

// One process's engine and its clients. It does as the real one does with what the core tells it,
// and reports to the oracle all that a client could learn.
class EngineModel final : public replication::StateMachine {
 public:
  template <typename... Outcome>
  using Then = replication::Then<Outcome...>;

  EngineModel(Actor& actor, DiskModel& disk, Oracle& oracle, TimeOracle& times,
              std::optional<LogPosition>& state)
      : actor_(actor), disk_(disk), oracle_(oracle), state_(state), expiry_(actor, times, [this] {
          write();
        }) {}

  void set_load_time(Time longest) { longest_load_ = longest; }
  bool leading() const { return epoch_.has_value(); }
  uint64_t writes_acknowledged() const { return writes_acknowledged_; }
  uint64_t strong_reads_answered() const { return strong_reads_answered_; }

  // Requests from clients, for an open gate. They run within a step.
  void write();
  void read_as_primary();
  void start_strong_read();
  void use_timed_keys() {
    if (!failed_) expiry_.visit();
  }
  ExpiryModel& expiry() { return expiry_; }

  // After each step, with the gate's present answer.
  void settle(replication::Access access);
  enum class Stall {
    kCommand,  // which nothing can end
    kScript,
    kWritingScript,
  };
  void stall(Time duration, Stall kind);
  bool wants_restart() const { return wants_restart_; }
  bool stalled() const { return actor_.timeline().now() < busy_until_; }

  void load(Then<Result<LoadReport>> then) override;
  void load_installed(Then<Status> then) override;
  void apply(replication::Batches batches, Then<Status> then) override;
  void lead(Epoch epoch, Then<> then) override;
  void stop_leading(Then<Status> then) override;
  void seal(Then<UnixTime> then) override;
  void close_clients() override;

  void log_failed(std::optional<std::string> cause) override { failed_ = cause.has_value(); }
  void probe(Then<> then) override { in_order(std::move(then)); }
  void interrupt_script() override;
  void restart() override { wants_restart_ = true; }
  void slow_commit(Millis /*wait*/) override {}
  void acknowledged() override {}
  void barrier_passed(uint64_t ticket, std::optional<UnixTime> primary_time,
                      Offset log_end) override;

 private:
  struct HeldReply {
    LogPosition state;
    LogPosition shown_before;
    bool write;
  };
  struct KeyRead {
    LogPosition state;
    LogPosition shown_before;
    char key;
    Offset awaits;
  };
  struct StrongRead {
    uint64_t ticket;
    LogPosition shown_before;
    bool passed = false;
  };

  // Runs `work` as a step, after all that was passed here before.
  void in_order(std::function<void()> work);
  void run_tasks();
  void append(std::string payload);
  void release_key_reads(Offset committed);

  Actor& actor_;
  DiskModel& disk_;
  Oracle& oracle_;
  std::optional<LogPosition>& state_;
  ExpiryModel expiry_;
  std::optional<Epoch> epoch_;
  bool failed_ = false;
  Time longest_load_ = std::chrono::milliseconds(100);
  Time busy_until_{0};
  Stall stall_ = Stall::kCommand;
  bool wants_restart_ = false;
  std::deque<std::function<void()>> tasks_;
  bool running_tasks_ = false;
  std::deque<HeldReply> held_;
  UncommittedKeys uncommitted_;
  std::vector<KeyRead> key_reads_;  // each from a client of its own
  uint64_t reads_ = 0;
  std::deque<StrongRead> strong_reads_;
  LogPosition last_shown_;
  uint64_t writes_acknowledged_ = 0;
  uint64_t strong_reads_answered_ = 0;
};

}  // namespace ebb::simulation
