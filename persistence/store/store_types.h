#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "persistence/common/clock.h"
#include "persistence/log/history.h"
#include "persistence/log/position.h"

namespace ebb {

enum class FsyncPolicy { kAlways, kEverySecond, kNever };

// What may change while a store is open.
struct StoreTuning {
  FsyncPolicy fsync = FsyncPolicy::kEverySecond;
  std::string snapshot_name = "dump.rdb";
  bool compress = true;       // long strings in snapshots, with LZF
  bool cut_torn_tail = true;  // else a load refuses it
};

struct StoreOptions {
  std::string folder = ".";  // must exist
  bool append_only = false;
  std::string aof_folder_name = "appendonlydir";
  std::string aof_name = "appendonly.aof";
  StoreTuning tuning;
  // The id of the epoch given to data that Ebb did not write. Random, and never used before.
  uint64_t import_id = 1;
  // The durations below are measured in real time, not on the store's Clock.
  // A finished snapshot is abandoned if the log is not committed that far within this time.
  Millis commit_timeout{5000};
  Millis sync_interval{1000};  // under kEverySecond
  // A write that takes longer keeps callers from writing for themselves for a while.
  std::chrono::microseconds slow_write{100};
  Millis retry_interval{100};  // while the log cannot be written
};

struct LoadReport {
  // Data from Redis gets a history of its own, which starts with bytes that cannot be read. So the
  // history is empty only if nothing was ever written.
  LogHistory history;
  UnixTime time;  // of the last batch, or else of the snapshot
  // Whether the AOF holds every batch that its last writer reported as stored: that process closed
  // it cleanly or ran under kAlways throughout, and nothing was cut off or repaired since.
  bool whole = false;
  // Never set with `whole`. The last writer was killed, but the system's cache has kept what it
  // wrote: the boot, the mount and the files are the same, and no fsync failed. A folder that was
  // rolled back in place can look the same, so this alone must not make a node the primary.
  bool whole_in_this_boot = false;
  bool imported = false;  // this load found data that Ebb did not write
};

// How far the log has come. While the AOF is off or starting, `written` and `stored` are its end
// and `synced` is zero.
struct LogProgress {
  Offset written;  // survives the death of the process
  Offset synced;   // survives a power cut
  Offset stored;   // what the policy asks before a commit: `synced` under kAlways, else `written`
  // Why writes should be refused. The store keeps what it was given and retries by itself.
  std::optional<std::string> failure;
};

enum class AofState {
  kOff,
  kStarting,  // switched on, and waiting for the rewrite that gives it a base
  kOn,
};

struct StoreStatus {
  AofState aof = AofState::kOff;
  uint64_t aof_bytes = 0;
  uint64_t aof_bytes_after_rewrite = 0;  // or after the load
  uint64_t queued_bytes = 0;
  bool syncing = false;
  uint64_t delayed_syncs = 0;  // those that took longer than two intervals

  bool loading = false;
  UnixTime load_started;
  uint64_t load_total_bytes = 0;
  uint64_t loaded_bytes = 0;
};

}  // namespace ebb
