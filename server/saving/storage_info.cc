// The fields of INFO persistence.

#include "server/base/event_loop.h"
#include "server/keyspace/keyspace.h"
#include "server/saving/storage_service.h"
#include "server/stats/info_writer.h"

namespace ebb {
namespace {

// Redis reports -1 for no duration.
int64_t info_seconds(std::optional<Millis> duration) {
  return duration ? std::chrono::floor<std::chrono::seconds>(*duration).count() : -1;
}

const char* info_status(bool failed) {
  return failed ? "err" : "ok";
}

void write_load_info(InfoWriter& info, const StoreStatus& status, UnixTime now) {
  const auto loaded = static_cast<double>(status.loaded_bytes);
  const auto total = static_cast<double>(std::max(status.load_total_bytes, status.loaded_bytes));
  const double elapsed = std::chrono::duration<double>(now - status.load_started).count();
  info.field("loading_start_time", unix_millis(status.load_started) / 1000);
  info.field("loading_total_bytes", status.load_total_bytes);
  info.field("loading_loaded_bytes", status.loaded_bytes);
  info.field("loading_loaded_perc", total > 0 ? 100 * loaded / total : 0);
  info.field("loading_eta_seconds",
             loaded > 0 ? static_cast<int64_t>(elapsed * (total - loaded) / loaded) : 1);
}

}  // namespace

void StorageService::write_info(InfoWriter& info) const {
  const StoreStatus status = parts_.store.status();
  info.field("loading", status.loading || !has_loaded_);
  info.field("async_loading", 0);
  write_job_info(info, status);
  info.field("aof_last_write_status", info_status(parts_.store.progress().failure.has_value()));
  if (status.aof != AofState::kOff) {
    info.field("aof_current_size", status.aof_bytes);
    info.field("aof_base_size", status.aof_bytes_after_rewrite);
    info.field("aof_pending_rewrite", jobs_.waiting(JobQueue::Kind::kRewrite));
    info.field("aof_buffer_length", status.queued_bytes);
    info.field("aof_pending_bio_fsync", status.syncing);
    info.field("aof_delayed_fsync", status.delayed_syncs);
  }
  if (status.loading) write_load_info(info, status, parts_.loop.clock().wall());
}

void StorageService::write_job_info(InfoWriter& info, const StoreStatus& status) const {
  using enum JobQueue::Kind;
  const auto running_for = [this](JobQueue::Kind kind) {
    return info_seconds(jobs_.running(kind) ? std::optional(jobs_.running_for()) : std::nullopt);
  };
  info.field("rdb_changes_since_last_save", parts_.keyspace.changes() - changes_at_last_save_);
  info.field("rdb_bgsave_in_progress", jobs_.running(kSave));
  info.field("rdb_last_save_time", unix_millis(last_save_) / 1000);
  info.field("rdb_last_bgsave_status", info_status(saves_.last_failed));
  info.field("rdb_last_bgsave_time_sec", info_seconds(saves_.last_took));
  info.field("rdb_current_bgsave_time_sec", running_for(kSave));
  info.field("rdb_saves", saves_.started);

  const bool retry_pending = status.aof == AofState::kStarting && !jobs_.running(kRewrite);
  info.field("aof_enabled", status.aof != AofState::kOff);
  info.field("aof_rewrite_in_progress", jobs_.running(kRewrite));
  info.field("aof_rewrite_scheduled", jobs_.waiting(kRewrite) || retry_pending);
  info.field("aof_last_rewrite_time_sec", info_seconds(rewrites_.last_took));
  info.field("aof_current_rewrite_time_sec", running_for(kRewrite));
  info.field("aof_last_bgrewrite_status", info_status(rewrites_.last_failed));
  info.field("aof_rewrites", rewrites_.started);
  info.field("aof_rewrites_consecutive_failures", rewrites_.failures_in_a_row);
}

}  // namespace ebb
