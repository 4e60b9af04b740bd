#pragma once

#include <functional>
#include <optional>
#include <string>

#include "persistence/dataset/dataset.h"
#include "persistence/store/store.h"
#include "server/saving/job_queue.h"

namespace ebb {

class Configuration;
class EventLoop;
class InfoWriter;
class Keyspace;
class Pause;
struct Settings;
struct ShutdownOptions;

// Saves and rewrites, as the engine thread asks for them and reports them.
class StorageService {
 public:
  struct Parts {
    EventLoop& loop;
    Configuration& configuration;
    const Keyspace& keyspace;  // for its change counter
    Pause& pause;
    Store& store;
    SnapshotSource& snapshots;
    LoadTarget& data;
  };

  static StoreOptions store_options(const Settings& settings, uint64_t import_id);

  // Starts following changes to the settings.
  explicit StorageService(const Parts& parts);
  ~StorageService();

  // Called about every 100 ms, except while data is being loaded.
  void tick();
  // Called when a load has succeeded: at the start, after a full sync, or after a reload.
  void loaded();
  // The whole error reply for a write, while `stop-writes-on-bgsave-error` refuses them. It is
  // asked before every write.
  const std::optional<std::string>& write_refusal() const { return write_refusal_; }

  // Saves and rewrites take turns, so these may start later. `done`, if given, is called once, on
  // the engine thread. Only a save without one is a background save, whose failure refuses writes.
  void save(std::function<void(Status)> done = {});
  void rewrite();
  const JobQueue& jobs() const { return jobs_; }
  UnixTime last_save() const { return last_save_; }
  bool last_save_failed() const { return saves_.last_failed; }
  bool last_rewrite_failed() const { return rewrites_.last_failed; }
  bool log_failing() const { return parts_.store.progress().failure.has_value(); }
  StoreStatus store_status() const { return parts_.store.status(); }

  enum class Reload : uint8_t { kSaveFirst, kSnapshot, kAof };
  // Replaces the data by that of the files, with writes paused. Only on a primary outside a group.
  // `done` is called once, on the engine thread, after this returns.
  void reload(Reload from, std::function<void(Status)> done);

  // With writes paused, does the saving that `options` and the settings ask for. `done` is called
  // once, on the engine thread.
  void prepare_shutdown(const ShutdownOptions& options, std::function<void(Status)> done);
  // Cancels and joins the background work. It is called on the engine thread, when snapshots and
  // loads already fail at once.
  void stop();

  // The fields of INFO persistence.
  void write_info(InfoWriter& info) const;

 private:
  // How the past saves, or the past rewrites, have gone.
  struct JobHistory {
    uint64_t started = 0;
    uint64_t failures_in_a_row = 0;
    bool last_failed = false;  // for a reason other than being called off
    std::optional<Millis> last_took;
    SteadyTime next_attempt;  // the earliest for one that nobody asked for

    void note(const Status& outcome, Millis took, SteadyTime now);
  };

  const Settings& settings() const;
  Status follow_append_only();
  bool save_is_due() const;
  bool rewrite_is_due() const;
  void update_write_refusal();
  void save_for_shutdown(const ShutdownOptions& options, std::function<void(Status)> done);
  void write_job_info(InfoWriter& info, const StoreStatus& status) const;

  Parts parts_;
  bool has_loaded_ = false;
  UnixTime last_save_;
  SteadyTime last_save_steady_;
  uint64_t changes_at_last_save_ = 0;
  JobHistory saves_;
  JobHistory rewrites_;
  std::optional<std::string> write_refusal_;
  JobQueue jobs_;
};

}  // namespace ebb
