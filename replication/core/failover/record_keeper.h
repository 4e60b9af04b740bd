#pragma once

#include <optional>
#include <string>

#include "replication/core/fitness_monitor.h"

namespace ebb::replication {

// Holds the newest record that this node has seen, and keeps the folder's note up to date. A record
// that does not descend from it is ignored, so an etcd that was wiped or restored changes nothing.
//
// A new epoch comes only from this node's own etcd. A copy of a folder, beside a copy of etcd,
// makes records that descend from the real ones, so no other node's word for one is good enough.
class RecordKeeper {
 public:
  RecordKeeper(Context& context, LocalLog& log, FitnessMonitor& monitor, std::optional<Note> note);

  // Loads the data, with the note written before and after.
  void start(LocalData& data, Then<Status> then);
  // Whether that has finished.
  bool ready() const { return ready_; }

  // Null until there is one.
  const RecordPtr& record() const { return record_; }
  // The version of it that would survive a power cut.
  uint64_t noted_version() const;
  // The earlier process whose log this one holds whole, or zero.
  Incarnation predecessor() const { return predecessor_; }
  // Whether that is known only from the boot and the files being the same. A folder that was rolled
  // back within one boot looks no different.
  bool predecessor_unproven() const { return predecessor_unproven_; }
  // Whether the log holds writes that the group has not accepted.
  bool foreign() const { return foreign_; }
  void accept_log() { foreign_ = false; }
  // Gives up the claim that any of the log is committed, so that it can be overwritten.
  void allow_overwrite();

  // Takes what a peer says of the record, as far as that can be trusted.
  void hear(const Report& report, const LocalData& data);
  // Whether this group was founded only because etcd had lost an earlier one, which holds data.
  bool displaces_older_group() const { return displaces_older_group_; }

  void observe(const Stored& stored);
  const std::optional<Stored>& observed() const { return observed_; }
  // Whether etcd was last seen to hold this node's record, or both have none.
  bool etcd_agrees() const;
  // Whether etcd has shown another record for so long that a late watch cannot explain it.
  bool lost() const;

  bool can_swap() const { return etcd_agrees() && can_overwrite(); }
  bool can_overwrite() const { return observed_ && !swapping_ && context_.due(swap_allowed_at_); }
  // The next version, to be edited.
  Record draft() const { return record_->successor(context_.random()); }
  // Replaces what was last observed. `then` learns whether that is known to have happened.
  void swap(const RecordPtr& record, Then<bool> then = {});

  void advance();

 private:
  void offer(const RecordPtr& record);
  Note present_note() const;
  void restore_knowledge(const LoadReport& report);

  Context& context_;
  LocalLog& log_;
  FitnessMonitor& monitor_;
  Note noted_;
  RecordPtr record_;
  bool ready_ = false;
  Incarnation predecessor_ = 0;
  bool predecessor_unproven_ = false;
  bool foreign_ = false;
  bool displaces_older_group_ = false;

  std::optional<Stored> observed_;
  SteadyTime agreed_at_;
  bool swapping_ = false;
  SteadyTime swap_allowed_at_;
  bool noting_ = false;
  bool note_failed_ = false;
  SteadyTime note_allowed_at_;
  SteadyTime commit_noted_at_;
};

}  // namespace ebb::replication
