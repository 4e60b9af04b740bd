#pragma once

#include <deque>
#include <map>
#include <optional>

#include "replication/core/world.h"
#include "tests/simulation/actor.h"
#include "tests/simulation/oracle.h"

namespace ebb::simulation {

// What outlives a process.
struct Folder {
  LogHistory base;  // a snapshot stands for the data by its history alone
  replication::Batches batches;
  Offset synced;
  std::optional<replication::Note> note;
  bool whole = false;
  bool same_boot = false;  // as when it was last loaded

  LogHistory history() const;
  LogPosition end() const { return batches.empty() ? base.end() : batches.back()->end(); }
  void truncate(Offset end);
};

struct Drive {
  Folder folder;
  bool fsync_always = false;
  Time longest_delay{};
  // When it is full, a write still fits in the room that was reserved, and then the next is
  // refused.
  bool reserves_room = false;
  // These count the faults in force.
  int full = 0;
  int hung = 0;
  int slow = 0;
  int refuses_notes = 0;
};

// One process's Store.
class DiskModel final : public replication::Disk {
 public:
  using Batches = replication::Batches;
  template <typename Outcome>
  using Then = replication::Then<Outcome>;

  // `state` is the engine's position in the log, or nothing while it is being loaded.
  DiskModel(Actor& actor, Drive& drive, Oracle& oracle, const std::optional<LogPosition>& state)
      : actor_(actor), drive_(drive), oracle_(oracle), state_(state) {}

  // Runs `work` as a step, once the disk gets round to it.
  void when_free(std::function<void()> work);
  LoadReport load();
  LogPosition installed() const { return drive_.folder.base.end(); }
  // Moves the AOF's base up to the engine's state, if that is committed.
  void rewrite();
  void close();

  void append(BatchPtr batch) override;
  LogProgress progress() const override;
  LogHistory history() const override { return history_; }
  std::optional<Offset> first_offset() const override { return installed().offset; }
  void set_committed(Offset offset) override { committed_ = offset; }
  void cut(LogPosition position, Then<Status> then) override;
  void write_note(replication::Note note, Then<Status> then) override;

  void read_log(Offset from, Then<Result<Batches>> then) override;
  void spill(BatchPtr batch) override { spill_.push_back(std::move(batch)); }
  void drop_spill() override { spill_.clear(); }

  void start_snapshot(replication::LinkId link,
                      Then<Result<replication::SnapshotStart>> then) override;
  void read_snapshot(replication::LinkId link, Then<Result<std::string>> then) override;
  void end_snapshot(replication::LinkId link) override { outgoing_.erase(link); }

  void begin_incoming() override { incoming_ = {}; }
  void write_incoming(std::string bytes, Then<Status> then) override;
  void spool_incoming(BatchPtr batch, Then<Status> then) override;
  void discard_incoming() override { incoming_ = {}; }
  void install_incoming(Then<Status> then) override;

 private:
  struct Incoming {
    std::string bytes;
    Batches batches;
  };

  Status room() const;
  Offset written() const { return drive_.folder.end().offset; }
  void write_soon();
  void write_queue();
  // Runs `work` after all that was passed here before.
  void in_order(std::function<void()> work);
  void run_next_in_order();
  void reopen();

  Actor& actor_;
  Drive& drive_;
  Oracle& oracle_;
  const std::optional<LogPosition>& state_;
  LogHistory history_;
  Batches queue_;
  bool writing_ = false;
  bool failing_ = false;
  Offset committed_;
  Batches spill_;
  std::map<replication::LinkId, std::string> outgoing_;
  Incoming incoming_;
  std::deque<std::function<void()>> ordered_;
};

}  // namespace ebb::simulation
