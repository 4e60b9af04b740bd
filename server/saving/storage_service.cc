#include "server/saving/storage_service.h"

#include <algorithm>
#include <cerrno>
#include <memory>
#include <utility>

#include "persistence/common/logging.h"
#include "server/base/event_loop.h"
#include "server/clients/pause.h"
#include "server/config/configuration.h"
#include "server/keyspace/keyspace.h"

namespace ebb {
namespace {

using JobKind = JobQueue::Kind;

// The pause before trying again doubles from one second to this.
constexpr uint64_t kMostDoublings = 4;

StoreTuning tuning_of(const Settings& settings) {
  const FsyncPolicy fsync = settings.appendfsync == AppendFsync::kAlways ? FsyncPolicy::kAlways
                            : settings.appendfsync == AppendFsync::kNo   ? FsyncPolicy::kNever
                                                                       : FsyncPolicy::kEverySecond;
  return {.fsync = fsync,
          .snapshot_name = settings.dbfilename,
          .compress = settings.rdbcompression,
          .cut_torn_tail = settings.aof_load_truncated};
}

bool was_called_off(const Status& outcome) {
  return !outcome && outcome.error().system_code == ECANCELED;
}

// An error that follows a request to stop counts as a cancellation.
Status as_job_outcome(const Result<SnapshotPoint>& point, const std::stop_token& stop) {
  if (point) return {};
  return std::unexpected(stop.stop_requested() ? Error{"it was stopped", ECANCELED}
                                               : point.error());
}

void log_outcome(std::string_view job, const Status& outcome, Millis took) {
  if (outcome) {
    log_info("{} finished in {} ms", job, took.count());
  } else if (was_called_off(outcome)) {
    log_info("{} was called off: {}", job, outcome.error().message);
  } else {
    log_error("{} failed: {}. The earlier files are intact", job, outcome.error().message);
  }
}

}  // namespace

void StorageService::JobHistory::note(const Status& outcome, Millis took, SteadyTime now) {
  last_took = took;
  if (outcome) {
    failures_in_a_row = 0;
    last_failed = false;
    next_attempt = now;
    return;
  }
  next_attempt = now + std::chrono::seconds(1 << std::min(failures_in_a_row, kMostDoublings));
  if (!was_called_off(outcome)) {
    ++failures_in_a_row;
    last_failed = true;
  }
}

StoreOptions StorageService::store_options(const Settings& settings, uint64_t import_id) {
  return {.folder = settings.dir,
          .append_only = settings.appendonly,
          .aof_folder_name = settings.appenddirname,
          .aof_name = settings.appendfilename,
          .tuning = tuning_of(settings),
          .import_id = import_id};
}

StorageService::StorageService(const Parts& parts)
    : parts_(parts),
      last_save_(parts.loop.clock().wall()),
      last_save_steady_(parts.loop.clock().steady()),
      jobs_(parts.loop) {
  Configuration& configuration = parts_.configuration;
  configuration.observe({"appendonly"}, [this] { return follow_append_only(); });
  configuration.observe({"appendfsync", "dbfilename", "rdbcompression", "aof-load-truncated"},
                        [this] { return parts_.store.tune(tuning_of(settings())); });
  configuration.observe({"save", "stop-writes-on-bgsave-error"}, [this] {
    update_write_refusal();
    return Status();
  });
  configuration.observe({"dir"}, [this, folder = settings().dir]() -> Status {
    if (settings().dir != folder) return failure("the data folder can only be set at start-up");
    return {};
  });
}

StorageService::~StorageService() {
  stop();
}

const Settings& StorageService::settings() const {
  return parts_.configuration.settings();
}

Status StorageService::follow_append_only() {
  EBB_TRY(parts_.store.set_append_only(settings().appendonly));
  if (settings().appendonly) {
    rewrite();
  } else {
    jobs_.cancel(JobKind::kRewrite);
  }
  return {};
}

void StorageService::tick() {
  if (!has_loaded_ || !jobs_.idle()) return;
  const SteadyTime now = parts_.loop.clock().steady();
  if (now >= rewrites_.next_attempt && rewrite_is_due()) {
    rewrite();
  } else if (now >= saves_.next_attempt && save_is_due()) {
    save();
  }
}

bool StorageService::save_is_due() const {
  // Refused writes never reach a save point, so only trying again can end the refusal.
  if (write_refusal_) return true;
  const uint64_t changes = parts_.keyspace.changes() - changes_at_last_save_;
  const auto elapsed =
      std::chrono::floor<std::chrono::seconds>(parts_.loop.clock().steady() - last_save_steady_);
  return std::ranges::any_of(settings().save, [&](const SavePoint& point) {
    return changes >= point.changes && elapsed >= point.after;
  });
}

bool StorageService::rewrite_is_due() const {
  if (!settings().appendonly) return false;
  const StoreStatus status = parts_.store.status();
  if (status.aof == AofState::kStarting) return true;
  const int percentage = settings().auto_aof_rewrite_percentage;
  const double growth = static_cast<double>(status.aof_bytes) /
                        static_cast<double>(std::max<uint64_t>(status.aof_bytes_after_rewrite, 1));
  return percentage > 0 && status.aof_bytes > settings().auto_aof_rewrite_min_size &&
         growth >= 1 + percentage / 100.0;
}

void StorageService::loaded() {
  has_loaded_ = true;
  changes_at_last_save_ = parts_.keyspace.changes();
}

void StorageService::update_write_refusal() {
  write_refusal_.reset();
  if (saves_.last_failed && settings().stop_writes_on_bgsave_error && !settings().save.empty()) {
    write_refusal_ =
        "MISCONF The last snapshot could not be saved, so writes are refused until one is "
        "(stop-writes-on-bgsave-error). The server's log has the cause.";
  }
}

void StorageService::save(std::function<void(Status)> done) {
  ++saves_.started;
  const auto changes = std::make_shared<uint64_t>();
  const auto work = [this, changes](const std::stop_token& stop) {
    const Result<SnapshotPoint> point = parts_.store.save(parts_.snapshots, stop);
    *changes = point ? point->changes : 0;
    return as_job_outcome(point, stop);
  };
  auto finished = [this, changes, done = std::move(done)](const Status& outcome, Millis took) {
    log_outcome("Saving the snapshot", outcome, took);
    const Clock& clock = parts_.loop.clock();
    if (outcome) {
      last_save_ = clock.wall();
      last_save_steady_ = clock.steady();
      changes_at_last_save_ = std::max(changes_at_last_save_, *changes);
    }
    if (outcome || !done) saves_.note(outcome, took, clock.steady());
    update_write_refusal();
    if (done) done(outcome);
  };
  jobs_.add({JobKind::kSave, work, std::move(finished)});
}

void StorageService::rewrite() {
  ++rewrites_.started;
  jobs_.add({JobKind::kRewrite,
             [this](const std::stop_token& stop) {
               return as_job_outcome(parts_.store.rewrite(parts_.snapshots, stop), stop);
             },
             [this](const Status& outcome, Millis took) {
               log_outcome("Rewriting the AOF", outcome, took);
               rewrites_.note(outcome, took, parts_.loop.clock().steady());
             }});
}

void StorageService::reload(Reload from, std::function<void(Status)> done) {
  Status allowed;
  if (settings().replicaof || !settings().group.empty()) {
    allowed = failure("only a primary outside a group can reload its data");
  } else if (from == Reload::kAof && parts_.store.status().aof != AofState::kOn) {
    allowed = failure("the AOF is off");
  }
  const auto work = [this, from, allowed](const std::stop_token& stop) -> Status {
    EBB_TRY(allowed);
    Store& store = parts_.store;
    if (from != Reload::kAof) return store.reload_snapshot(parts_.data, stop);
    store.set_committed(EBB_TRY(store.load(parts_.data, stop)).history.end().offset);
    return {};
  };
  const auto finished = [done = std::move(done), pause = parts_.pause.hold_writes()](
                            const Status& outcome, Millis) { done(outcome); };
  const JobQueue::Job job{JobKind::kReload, work, finished};
  if (from != Reload::kSaveFirst || !allowed) {
    jobs_.add(job);
    return;
  }
  save([this, job](const Status& saved) { saved ? jobs_.add(job) : job.done(saved, {}); });
}

void StorageService::prepare_shutdown(const ShutdownOptions& options,
                                      std::function<void(Status)> done) {
  jobs_.cancel(JobKind::kSave);
  if (parts_.store.status().aof != AofState::kStarting) {
    jobs_.cancel(JobKind::kRewrite);
    save_for_shutdown(options, std::move(done));
    return;
  }
  // The AOF was just turned on and has no base yet. It is written now, or the next start would find
  // none or an old one.
  const auto complete_aof = [this](const std::stop_token& stop) {
    Store& store = parts_.store;
    return store.status().aof == AofState::kStarting
               ? as_job_outcome(store.rewrite(parts_.snapshots, stop), stop)
               : Status();
  };
  jobs_.add({JobKind::kRewrite, complete_aof,
             [this, options, done = std::move(done)](const Status& outcome, Millis took) {
               log_outcome("Writing the first AOF", outcome, took);
               outcome || options.force ? save_for_shutdown(options, done) : done(outcome);
             }});
}

void StorageService::save_for_shutdown(const ShutdownOptions& options,
                                       std::function<void(Status)> done) {
  const StoreStatus status = parts_.store.status();
  const bool wanted = options.save || (!options.nosave && !settings().save.empty());
  if (!wanted || !has_loaded_ || status.loading) {
    parts_.loop.post([done = std::move(done)] { done({}); });
    return;
  }
  save([done = std::move(done), force = options.force,
        has_aof = status.aof == AofState::kOn](const Status& outcome) {
    // A snapshot that waits in vain for its commit would add nothing to the AOF.
    done(force || (has_aof && was_called_off(outcome)) ? Status() : outcome);
  });
}

void StorageService::stop() {
  jobs_.stop();
}

}  // namespace ebb
