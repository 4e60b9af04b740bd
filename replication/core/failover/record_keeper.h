#pragma once

#include <optional>
#include <string>

#include "replication/core/log/local_data.h"

namespace ebb::replication {

// Holds the newest record that this node has seen, whether it came from etcd, a peer or the folder,
// and keeps the folder's note up to date. A record that does not descend from it is ignored, so an
// etcd that was wiped or restored changes nothing.
class RecordKeeper {
 public:
  RecordKeeper(Context& context, LocalLog& log, std::optional<Note> note);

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
  // Whether the log holds writes that the group has not accepted.
  bool foreign() const { return foreign_; }
  void accept_log() { foreign_ = false; }
  // Gives up the claim that any of the log is committed, so that it can be overwritten.
  void renounce_log();

  void offer(const RecordPtr& record);
  // Takes `record` whatever its descent. For a node that has nothing to lose.
  void defect_to(const RecordPtr& record) { record_ = record; }
  void observe(const Stored& stored);
  const std::optional<Stored>& observed() const { return observed_; }
  // Whether etcd was last seen to hold this node's record, or both have none.
  bool etcd_agrees() const;
  // Whether it has disagreed for too long to be merely behind.
  bool lost() const;

  bool can_swap() const { return etcd_agrees() && can_overwrite(); }
  bool can_overwrite() const { return observed_ && !swapping_ && context_.due(swap_allowed_at_); }
  // The next version, to be edited.
  Record draft() const { return record_->successor(context_.random()); }
  // Replaces what was last observed. `then` learns whether that is known to have happened.
  void swap(const RecordPtr& record, Then<bool> then = {});

  void advance();

 private:
  Note present_note() const;
  void restore_knowledge(const LoadReport& report);

  Context& context_;
  LocalLog& log_;
  Note noted_;
  RecordPtr record_;
  bool ready_ = false;
  Incarnation predecessor_ = 0;
  bool foreign_ = false;

  std::optional<Stored> observed_;
  SteadyTime agreed_at_;
  bool swapping_ = false;
  SteadyTime swap_allowed_at_;
  bool noting_ = false;
  SteadyTime note_allowed_at_;
  SteadyTime commit_noted_at_;
};

}  // namespace ebb::replication
