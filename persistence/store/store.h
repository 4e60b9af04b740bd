#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/dataset/dataset.h"
#include "persistence/files/file_system.h"
#include "persistence/store/store_types.h"

namespace ebb {

class IncomingSnapshot;
class OutgoingSnapshot;

// One data folder: the log with its AOF files, and the snapshot file. With the AOF off it still
// follows the log's history, which snapshots carry, so a server restarted from one can resume.
//
// Thread-safe. Calls marked "Waits" touch the disk; the others never wait for it. One owner orders
// the calls that move the log's end: `load`, `append`, `cut` and `install`.
class Store {
 public:
  // Locks the folder and removes temporary files. `files` and `clock` must outlive the store.
  static Result<std::unique_ptr<Store>> open(FileSystem& files, const Clock& clock,
                                             StoreOptions options);
  // Without `close`, leaves the files as a killed process would.
  virtual ~Store() = default;

  // Runs a whole load on `target`, from the AOF if it is on and exists, else from the snapshot
  // file, else of nothing. Comes before any append, and may be repeated, as after a cut. Waits.
  virtual Result<LoadReport> load(LoadTarget& target, std::stop_token stop = {}) = 0;
  // Writes and syncs what is queued, and records that the log is whole. No append may follow.
  // Waits.
  [[nodiscard]] virtual Status close() = 0;

  // The log

  // Queues a batch, which `history()` must accept, for the writer thread.
  virtual void append(BatchPtr batch) = 0;
  // The same, for a caller that may save that thread's wake-up. It must soon call one of the next
  // two.
  virtual void enqueue(BatchPtr batch) = 0;
  virtual void write_soon() = 0;
  // Writes what is queued on the calling thread, and returns true. The observer is not told. If
  // that might take long, or with `unless_syncing` if an fsync is running, it does as
  // `write_soon`. Waits.
  virtual bool write_now(bool unless_syncing) = 0;
  // Whether a batch counts as stored only after an fsync.
  virtual bool syncs_every_batch() const = 0;
  // Whether so much is waiting to be stored that the caller should stop taking writes.
  virtual bool congested() const = 0;
  // These two include what is queued.
  virtual LogHistory history() const = 0;
  virtual LogPosition end() const = 0;

  virtual LogProgress progress() const = 0;
  // `observer` is called after `progress()` has changed, except by `load`, `cut`, `install`, or an
  // append while the AOF is not on. It reads `progress()` itself, so it never acts on an offset
  // from before a cut. It runs on the store's threads, one call at a time, and may take a lock that
  // is held around any call but this one and `close`. Replacing it waits for a running call.
  virtual void observe(std::function<void()> observer) = 0;
  // Has what is queued synced soon, whatever the policy.
  virtual void request_sync() = 0;
  // Writes and syncs what is queued. Waits.
  [[nodiscard]] virtual Status flush() = 0;

  // The earliest offset that `read` and `cut` can reach. nullopt unless the AOF is on.
  virtual std::optional<Offset> first_offset() const = 0;
  // The written batches from `from` on, until they hold `max_bytes`: none at the written end. Fails
  // if no batch in the files starts there. Waits.
  virtual Result<std::vector<BatchPtr>> read(Offset from, size_t max_bytes) = 0;
  // Durably drops all that follows `position`, which must end a batch of this log. Fails if the
  // AOF's base is later: only a full sync helps then. Waits.
  [[nodiscard]] virtual Status cut(LogPosition position) = 0;

  // Snapshots

  // Says that the log up to `offset` is committed. A snapshot replaces older files only then, so
  // the owner must call this in every role, also after `load` and `install`, which reset it.
  virtual void set_committed(Offset offset) = 0;
  // Replaces the snapshot file. Waits, also for the commit.
  virtual Result<SnapshotPoint> save(SnapshotSource& source, std::stop_token stop) = 0;
  // Replaces the AOF by a snapshot and the batches after it. With the AOF off, it writes one that
  // is not appended to. One at a time. Waits, also for the commit.
  virtual Result<SnapshotPoint> rewrite(SnapshotSource& source, std::stop_token stop) = 0;
  // Runs a whole load on `target` from the snapshot file, which must stand at the log's end. Waits.
  [[nodiscard]] virtual Status reload_snapshot(LoadTarget& target, std::stop_token stop) = 0;

  // The two ends of a full sync (see transfer.h), which must not outlive the store. Both wait.
  virtual Result<std::unique_ptr<OutgoingSnapshot>> send_snapshot() = 0;
  virtual Result<std::unique_ptr<IncomingSnapshot>> receive_snapshot() = 0;
  // Makes a finished snapshot and its spooled batches the folder's data and log, atomically: a
  // crash or failure leaves the old or the new. Nothing may be spooled meanwhile or later. Waits.
  [[nodiscard]] virtual Status install(IncomingSnapshot& snapshot) = 0;

  // A temporary file that gives up its disk space to the log or a snapshot, and then fails every
  // call. An outgoing snapshot is kept in one too. It must not outlive the store. Waits.
  virtual Result<FilePtr> make_scratch_file() = 0;

  // Small named values that are replaced atomically and durably. Both wait.
  virtual Result<std::optional<std::string>> read_note(std::string_view name) = 0;
  [[nodiscard]] virtual Status write_note(std::string_view name, std::string_view contents) = 0;

  // Settings

  // Switching on leads to AofState::kStarting, until a `rewrite` succeeds. Waits.
  [[nodiscard]] virtual Status set_append_only(bool on) = 0;
  // Waits, if it leaves FsyncPolicy::kAlways.
  [[nodiscard]] virtual Status tune(const StoreTuning& tuning) = 0;
  virtual StoreStatus status() const = 0;
};

}  // namespace ebb
