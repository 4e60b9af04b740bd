#include "persistence/store/folder_loader.h"

#include <algorithm>
#include <utility>

#include "persistence/aof/annotation.h"
#include "persistence/common/errors.h"
#include "persistence/common/logging.h"
#include "persistence/rdb/rdb_reader.h"
#include "persistence/rdb/rdb_writer.h"

namespace ebb {
namespace {

constexpr auto kProgressInterval = std::chrono::seconds(2);
// This much of the last file's tail is written again after a crash. It is more than can be written
// between two fsyncs, since writes stop when an fsync fails.
constexpr uint64_t kDoubtfulTailBytes = 64 << 20;

Status refuse_flaw(const Flaw& flaw, const StoreOptions& options) {
  if (flaw.torn_tail && options.tuning.cut_torn_tail) return {};
  if (!flaw.valid_bytes) {
    return damaged("{}. Restore the file from a backup or a replica", flaw.description);
  }
  return damaged(
      "{}. Restore it from a backup or a replica, or run `ebb-server --check {}` to see what "
      "`ebb-server --repair {}` would lose",
      flaw.description, options.folder, options.folder);
}

Result<AofPart> make_empty_base(AofFolder& folder, UnixTime time) {
  const TemporaryPtr base = EBB_TRY(folder.make_temporary());
  RdbWriter writer(*base->file(),
                   {.history_at = [](const SnapshotPoint&) { return LogHistory(); }});
  EBB_TRY(writer.start({.time = time}));
  EBB_TRY(writer.finish());
  EBB_TRY(base->file()->sync());
  return AofPart{folder.next_base(), base, nullptr, EBB_TRY(base->file()->size())};
}

// The base is a copy of the input, so that later changes to the original do not affect the AOF.
Result<AofPart> copy_as_base(AofFolder& folder, const ReplayInput& input, const Replayed& data) {
  EBB_TRY(folder.create());
  const uint64_t size = data.parts.front().fixed_size;
  const TemporaryPtr base = EBB_TRY(folder.folder().make_copy(*input.file, size));
  log_info("{} becomes the base of a new AOF in {}", input.path, folder.folder().path());
  return AofPart{folder.next_base(input.kind == ReplayInput::Kind::kSnapshot), base, nullptr, size};
}

// An import mark starts a new file, so that the file with Redis's commands is never the last. Those
// commands have no checksums, and in the last file a damaged length could be mistaken for a torn
// tail.
Result<AofPart> make_first_increment(AofFolder& folder, const Replayed& data) {
  const LogPosition end = data.history.end();
  AofPart part = EBB_TRY(AofLog::make_increment(folder, end.offset));
  if (data.imported) {
    std::string mark;
    Annotation{end.epoch, end.offset, data.time}.append_to(mark);
    const FilePtr& file = part.unnamed->file();
    EBB_TRY(file->write(0, mark));
    EBB_TRY(file->sync());
    part.segment = std::make_shared<Segment>(file, end.offset, mark.size());
  }
  return part;
}

// If the last process died after a failed fsync, the bytes that it covered are in the cache, marked
// clean, and perhaps nowhere else. Only writing them again gets them to the disk.
Status write_tail_again(File& file, uint64_t size) {
  constexpr uint64_t kStep = 1 << 20;
  ByteReader input(file, size - std::min(size, kDoubtfulTailBytes), size);
  while (input.remaining() > 0) {
    const uint64_t position = input.position();
    Status written = file.write(position, EBB_TRY(input.take(std::min(input.remaining(), kStep))));
    if (!written && written.error().system_code != ENOSPC) {  // reads can be served on a full disk
      return written;
    }
  }
  return {};
}

// A kill can cut short the last write, which no client was told had succeeded. A tail of zeros is
// different: it is left by writes that the page cache dropped after it had failed to store them.
Result<bool> ends_as_a_kill_leaves_it(const ReplayInput& last, const Replayed& data) {
  if (!data.flaw) return true;
  ByteReader end(*last.file, last.size - 1, last.size);
  return EBB_TRY(end.take(1)).front() != '\0';
}

// Cuts a torn tail, and syncs what a killed process may have left unsynced.
Status settle_last_file(const ReplayInput& input, const Replayed& data, bool closed_cleanly) {
  const AofPart& part = data.parts.back();
  if (data.flaw) EBB_TRY(input.file->truncate(part.fixed_size));
  if (!closed_cleanly) EBB_TRY(write_tail_again(*input.file, part.fixed_size));
  return part.segment ? part.segment->sync() : input.file->sync();
}

Result<std::shared_ptr<AofLog>> open_log(AofFolder& folder, const std::vector<ReplayInput>& inputs,
                                         bool has_manifest, const Replayed& data) {
  std::vector<AofPart> parts;
  if (has_manifest) {
    parts = data.parts;
  } else {
    parts.push_back(EBB_TRY(inputs.empty() ? make_empty_base(folder, data.time)
                                           : copy_as_base(folder, inputs.front(), data)));
  }
  if (!parts.back().segment || parts.back().entry.base) {
    parts.push_back(EBB_TRY(make_first_increment(folder, data)));
    EBB_TRY(folder.publish(parts));
  } else if (EBB_TRY(folder.has_foreign_manifest())) {
    // The manifest is rewritten with Ebb's checksum, which says that the offsets are Ebb's from
    // here on. A full disk is tolerated, since the server can still serve reads.
    const Status published = folder.publish(parts);
    if (!published && published.error().system_code != ENOSPC) {
      return std::unexpected(published.error());
    }
  }
  for (const std::string& name : folder.list_others(parts).value_or(std::vector<std::string>())) {
    log_warning("Removing {}, which the manifest does not list", folder.folder().path_of(name));
  }
  folder.remove_others(parts);
  return std::make_shared<AofLog>(folder, std::move(parts), true);
}

// Starting deletes the files that the manifest does not list. If the log's end is lost, one of
// those may hold it, so the start is refused.
Status deal_with_lost_end(DataFolder& folder, const Replayed& data) {
  const std::optional<std::string> lost = EBB_TRY(folder.find_lost_end(data));
  if (!lost) return {};
  const std::vector<std::string> unlisted = EBB_TRY(folder.aof().list_others(data.parts));
  if (!unlisted.empty()) {
    return damaged("{}. {}", *lost, folder.advice_on_unlisted(unlisted.back()));
  }
  log_warning("{}", *lost);
  return {};
}

Status set_aof_aside(DataFolder& folder) {
  const std::string manifest = folder.aof().folder().path_of(folder.aof().manifest_name());
  if (EBB_TRY(folder.root().files().exists(manifest))) {
    log_warning("The AOF in {} is not loaded, because appendonly is no",
                folder.aof().folder().path());
    // The AOF will lack this process's batches. A folder that is read-only must still load.
    if (const Status cleared = folder.whole_mark().clear(); !cleared) {
      log_warning("That AOF may still pass for whole: {}", cleared.error().message);
    }
  }
  return {};
}

// The AOF is loaded in preference to a later snapshot, as in Redis. The next save would then
// destroy the later data, so the operator is warned.
void warn_of_later_snapshot(DataFolder& folder, const std::string& name, const LogHistory& loaded) {
  for (const ReplayInput& snapshot :
       folder.find_snapshot(name).value_or(std::vector<ReplayInput>())) {
    ByteReader input(*snapshot.file, 0, snapshot.size);
    const std::optional<LogHistory> history = peek_rdb_history(input);
    if (history && history->contains(loaded.end()) && !loaded.contains(history->end())) {
      log_warning(
          "{} holds later writes than the AOF, which was loaded. To use it instead, copy it now, "
          "before a save replaces it, and restore it to an empty folder",
          snapshot.path);
    }
  }
}

}  // namespace

FolderLoader::FolderLoader(LoadTarget& target, const Clock& clock, LoadMeter& meter,
                           std::stop_token stop)
    : target_(target),
      clock_(clock),
      meter_(meter),
      stop_(std::move(stop)),
      last_report_(clock.steady()) {
  meter_.started = clock_.wall();
  meter_.total_bytes = 0;
  meter_.loaded_bytes = 0;
  meter_.loading = true;
}

FolderLoader::~FolderLoader() {
  meter_.loading = false;
}

Result<LoadedFolder> FolderLoader::load_folder(DataFolder& folder, const StoreOptions& options) {
  std::vector<ReplayInput> inputs;
  if (options.append_only) {
    inputs = EBB_TRY(folder.find_aof(OpenMode::kUpdate));
  } else {
    EBB_TRY(set_aof_aside(folder));
  }
  const bool has_manifest = !inputs.empty();
  if (inputs.empty() && options.append_only) {
    inputs = EBB_TRY(folder.find_single_file_aof(OpenMode::kRead));
  }
  if (inputs.empty()) inputs = EBB_TRY(folder.find_snapshot(options.tuning.snapshot_name));
  const Replayed data = EBB_TRY(run(inputs, options));
  LoadedFolder loaded{{.history = data.history, .time = data.time, .imported = data.imported}};
  if (options.append_only) {
    using enum WholeMark::Kind;
    EBB_TRY(deal_with_lost_end(folder, data));
    const auto mark = EBB_TRY(folder.whole_mark().read(data.history.end()));
    if (has_manifest && !data.imported) {
      loaded.report.whole = !data.flaw && (mark == kAlways || mark == kClosed);
      loaded.report.whole_in_this_boot =
          mark == kThisBoot && EBB_TRY(ends_as_a_kill_leaves_it(inputs.back(), data));
    }
    // The mark is cleared before the fsync, because the kernel reports an earlier write error only
    // once. A crash after that report must not leave the mark in place.
    EBB_TRY(folder.whole_mark().clear());
    if (has_manifest) {
      EBB_TRY(settle_last_file(inputs.back(), data, mark == kClosed));
      warn_of_later_snapshot(folder, options.tuning.snapshot_name, data.history);
    }
    loaded.log = EBB_TRY(open_log(folder.aof(), inputs, has_manifest, data));
  }
  return loaded;
}

Result<LogHistory> FolderLoader::load_snapshot(const std::vector<ReplayInput>& inputs) {
  return EBB_TRY(run(inputs, {})).history;
}

Result<Replayed> FolderLoader::run(const std::vector<ReplayInput>& inputs,
                                   const StoreOptions& options) {
  const SteadyTime started = clock_.steady();
  for (const ReplayInput& input : inputs) meter_.total_bytes += input.size;
  target_.begin_load();
  Replayed data = EBB_TRY(replay(
      inputs, target_,
      {options.import_id, clock_.wall(), [this](uint64_t bytes) { return note_progress(bytes); }}));
  if (data.flaw) EBB_TRY(refuse_flaw(*data.flaw, options));
  if (const Status ended = target_.end_load(); !ended) {
    return with_context(inputs.empty() ? options.folder : inputs.back().path, ended.error());
  }
  if (data.flaw) {
    log_warning("{}. They are dropped; all before them is loaded", data.flaw->description);
  }
  if (!inputs.empty()) {
    log_info("Loaded {} keys and {} batches from {}{} in {:.3f} s", data.keys, data.batches,
             inputs.front().path, inputs.size() > 1 ? " and its increments" : "",
             std::chrono::duration<double>(clock_.steady() - started).count());
  }
  return data;
}

Status FolderLoader::note_progress(uint64_t bytes) {
  if (stop_.stop_requested()) return cancelled("the load was stopped");
  // The start of a base is read twice, to see what kind it is.
  const uint64_t total = meter_.total_bytes;
  const uint64_t loaded = meter_.loaded_bytes = std::min(meter_.loaded_bytes + bytes, total);
  if (const SteadyTime now = clock_.steady(); now - last_report_ >= kProgressInterval) {
    last_report_ = now;
    log_info("Loading: {}% ({} of {} MB)", 100 * loaded / total, loaded >> 20, total >> 20);
  }
  return {};
}

}  // namespace ebb
