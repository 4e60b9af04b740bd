#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "persistence/aof/aof_log.h"
#include "persistence/store/store_types.h"

namespace ebb {

// The end of the log: its history, the queue of batches, a thread that writes them in groups, and
// another that syncs, so that a stalled fsync holds up no write. Thread-safe; the methods that
// Store also has mean the same.
class AofWriter {
 public:
  // While one of these exists, only its holder may write or sync the log.
  class ExclusiveAccess {
   public:
    explicit ExclusiveAccess(AofWriter& writer)
        : no_sync_(writer.sync_mutex_), no_write_(writer.write_mutex_) {}

   private:
    // The locks are taken in this order, so that waiting for a sync holds up no write.
    const std::lock_guard<std::mutex> no_sync_;
    const std::lock_guard<std::mutex> no_write_;
  };

  // `on_failed_sync` is called at once after each fsync of the log that fails. It may wait.
  AofWriter(const StoreOptions& options, std::function<void()> on_failed_sync);
  AofWriter(const AofWriter&) = delete;
  AofWriter& operator=(const AofWriter&) = delete;
  ~AofWriter();

  void enqueue(BatchPtr batch);
  void write_soon();
  bool write_now(bool unless_syncing);
  bool syncs_every_batch() const;
  bool congested() const { return congested_.load(std::memory_order_relaxed); }
  LogHistory history() const;
  LogPosition end() const;
  LogProgress progress() const;
  void observe(std::function<void()> observer);
  void request_sync();
  void set_policy(FsyncPolicy policy);
  void describe(StoreStatus& status) const;

  // Null if no file is being written.
  std::shared_ptr<AofLog> log() const;
  // Starts again at the end of `history`, all of which is synced in `log`, if there is one.
  void reset(const ExclusiveAccess& exclusive, LogHistory history, std::shared_ptr<AofLog> log);
  // Writes from here on to a new log that no manifest lists, and that progress does not depend on
  // until `rely_on_log`.
  [[nodiscard]] Status start_unlisted_log(const ExclusiveAccess& exclusive, AofFolder& folder);
  void rely_on_log();
  void drop_log(const ExclusiveAccess& exclusive);

  // Syncs what is written without holding up writes, so that a `flush` soon after is short.
  void sync_ahead();
  [[nodiscard]] Status flush(const ExclusiveAccess& exclusive);
  [[nodiscard]] Status cut(const ExclusiveAccess& exclusive, LogPosition position);

 private:
  void run_writes();
  void run_syncs();
  void write_round();
  void sync_round();
  bool sync_is_due(SteadyTime now) const;

  // The first of these needs `write_mutex_`, the second `sync_mutex_`, and the third both.
  Status write_queued();
  Status sync_written();
  Status settle();

  // These need `mutex_`.
  Offset stored() const;
  std::optional<std::string> failure_text() const;
  void set_error(std::optional<Error>& slot, const Status& outcome);
  void update_congestion();
  void announce();

  void tell_observer();

  const Millis sync_interval_;
  const Millis retry_interval_;
  const std::chrono::microseconds slow_write_;
  const std::function<void()> on_failed_sync_;

  std::mutex sync_mutex_;
  std::mutex write_mutex_;
  std::mutex observer_mutex_;  // never taken while another is held
  std::function<void()> observer_;

  mutable std::mutex mutex_;  // for all below; never held across a disk call
  std::condition_variable write_wanted_;
  std::condition_variable sync_wanted_;
  FsyncPolicy policy_;
  LogHistory history_;
  std::shared_ptr<AofLog> log_;
  bool relied_on_ = false;
  std::vector<BatchPtr> queue_;  // from `written_` to the end
  Offset written_;
  Offset synced_;
  Offset sync_requested_;
  // What counted as stored under an earlier, weaker policy. It keeps `stored` from going down.
  Offset stored_earlier_;
  std::optional<Error> write_error_;
  std::optional<Error> sync_error_;
  SteadyTime last_sync_;
  SteadyTime slow_until_;  // until then, callers leave all writing to the thread
  bool syncing_ = false;
  uint64_t delayed_syncs_ = 0;
  bool progress_changed_ = false;
  bool stopping_ = false;
  std::atomic<bool> congested_ = false;

  std::jthread write_thread_;
  std::jthread sync_thread_;
};

}  // namespace ebb
