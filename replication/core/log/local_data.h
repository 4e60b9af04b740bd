#pragma once

#include <optional>
#include <string>

#include "replication/core/log/log_reader.h"

namespace ebb::replication {

// Keeps the engine's data in step with the log. While the engine does not write the log, it is fed
// the committed batches. Loads, cuts and changes of role take turns, and require `idle()`.
class LocalData {
 public:
  LocalData(Context& context, LocalLog& log) : context_(context), log_(log) {}

  bool loaded() const { return loaded_; }
  bool idle() const { return task_ == Task::kNone; }
  // Whether the disk may be moving the log's end, so that nothing can be appended.
  bool changing_log() const { return !loaded_ || task_ == Task::kChangingLog; }
  // Whether the engine holds the log up to `applied()`, and is not being loaded.
  bool usable() const { return !changing_log() && task_ != Task::kLoading && !damage_; }
  // Why the engine's data cannot be trusted until a full sync.
  const std::optional<std::string>& damage() const { return damage_; }
  // Whether the engine has been at one run of batches, or one change of role, for `limit`.
  bool stalled(Millis limit) const;

  Offset applied() const { return writing_ ? log_.end() : applied_; }
  bool caught_up() const { return idle() && usable() && applied() == log_.end(); }

  // Whether the engine may append. True from the call of `lead` until `stop_leading` has finished.
  bool writing() const { return writing_; }
  // True from when `lead` has finished until the call of `stop_leading`.
  bool leading() const { return writing_ && idle(); }

  void load(Then<Result<LoadReport>> then);
  // Drops the log after `position`, and reloads if any of that was applied.
  void cut(LogPosition position, Then<Status> then);
  // `then` runs once the log is replaced. The snapshot is loaded after that, while the log flows.
  void install(const SnapshotStart& snapshot, Then<Status> then);
  // Requires `caught_up()`.
  void lead(Epoch epoch);
  // Reloads if the engine has had to abandon a script.
  void stop_leading();

  // Applies what is committed: at once if it is `awaited`, and else in runs, since each wakes the
  // engine.
  void advance(bool awaited);

 private:
  enum class Task { kNone, kChangingLog, kLoading, kApplying, kChangingRole };

  void begin(Task task);
  void set_applied(Offset offset);
  void reload(Then<Status> then);
  void mark_damaged(const Error& cause);

  Context& context_;
  LocalLog& log_;
  Task task_ = Task::kNone;
  SteadyTime task_began_;
  SteadyTime next_run_at_;
  bool loaded_ = false;
  bool writing_ = false;
  std::optional<std::string> damage_;
  Offset applied_;
  std::optional<LogReader> reader_;
};

// Finds out when a primary that has stopped running commands has committed all that it ran.
class Drain {
 public:
  // The gate must stay closed from this step on.
  Drain(Context& context, const LocalLog& log) : log_(log) {
    context.engine.seal([sealed = sealed_](UnixTime) { *sealed = true; });
  }

  bool sealed() const { return *sealed_; }
  bool done() const { return sealed() && log_.committed() == log_.end(); }

 private:
  const LocalLog& log_;
  std::shared_ptr<bool> sealed_ = std::make_shared<bool>(false);
};

}  // namespace ebb::replication
