#include "persistence/store/inspection.h"

#include <fmt/chrono.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "persistence/aof/annotation.h"
#include "persistence/store/data_folder.h"

namespace ebb {
namespace {

std::string utc_text(UnixTime time) {
  constexpr int64_t kLastPrintable = 253'402'300'799'000;  // the end of the year 9999
  const int64_t millis = std::clamp<int64_t>(unix_millis(time), 0, kLastPrintable);
  return fmt::format("{:%F %T} UTC", fmt::gmtime(static_cast<time_t>(millis / 1000)));
}

// The data beyond a flaw, which a repair would lose.
struct Loss {
  uint64_t bytes = 0;
  uint64_t batches = 0;  // whose annotations can still be read
  UnixTime first;
  UnixTime last;

  Status add(const ReplayInput& input, uint64_t from) {
    bytes += input.size - from;
    ByteReader reader(*input.file, from, input.size);
    while (reader.remaining() > 0) {
      const std::string_view ahead = EBB_TRY(reader.peek(Annotation::kLongestLine));
      if (ahead.starts_with(Annotation::kPrefix)) {
        if (const auto found = Annotation::parse(ahead.substr(0, ahead.find('\r')))) {
          first = batches++ == 0 ? found->time : first;
          last = found->time;
        }
      }
      EBB_TRY(reader.take(std::min(ahead.find('#', 1), ahead.size())));
    }
    return {};
  }

  std::string text() const {
    if (batches == 0) return fmt::format("the last {} bytes of the log", bytes);
    return fmt::format("the last {} bytes of the log: at least {} batches, written from {} to {}",
                       bytes, batches, utc_text(first), utc_text(last));
  }
};

class Inspector {
 public:
  Inspector(DataFolder& folder, const StoreOptions& options, bool repair)
      : folder_(folder), options_(options), repair_(repair) {}

  Inspection run() {
    note_failure(inspect_snapshot());
    note_failure(inspect_aof());
    if (report_.lines.empty()) {
      note_failure(failure("{} holds neither a snapshot nor an AOF", options_.folder));
    }
    return std::move(report_);
  }

 private:
  void note_failure(const Status& status) {
    if (!status) {
      report_.sound = false;
      report_.lines.push_back(status.error().message + ".");
    }
  }

  // Fails on a flaw that no cut removes.
  static Result<Replayed> verify(const std::vector<ReplayInput>& inputs) {
    DiscardingTarget nowhere;
    Replayed data = EBB_TRY(replay(inputs, nowhere, {}));
    if (data.flaw && !data.flaw->valid_bytes) {
      return failure("{}. It cannot be repaired: restore it from a backup or a replica",
                     data.flaw->description);
    }
    return data;
  }

  void note_sound(const Replayed& data, const std::string& name) {
    const std::string end = data.imported ? ", written at least in part by another server"
                                          : fmt::format(", up to offset {} of the log",
                                                        data.history.end().offset.bytes);
    report_.lines.push_back(
        fmt::format("{} is sound: {} keys and {} batches{}.", name, data.keys, data.batches, end));
  }

  Status inspect_snapshot() {
    const auto inputs = EBB_TRY(folder_.find_snapshot(options_.tuning.snapshot_name));
    if (!inputs.empty()) note_sound(EBB_TRY(verify(inputs)), inputs.front().path);
    return {};
  }

  Status inspect_aof() {
    const OpenMode mode = repair_ ? OpenMode::kUpdate : OpenMode::kRead;
    std::vector<ReplayInput> inputs = EBB_TRY(folder_.find_aof(mode));
    const bool has_manifest = !inputs.empty();
    if (!has_manifest) inputs = EBB_TRY(folder_.find_single_file_aof(mode));
    if (inputs.empty()) return {};
    if (has_manifest) EBB_TRY(note_unlisted(inputs));
    Replayed data = EBB_TRY(verify(inputs));
    // Damage in the middle hides where the files end.
    if (!data.flaw || data.flaw->torn_tail) EBB_TRY(refuse_lost_end(data));
    if (data.flaw) return deal_with_flaw(inputs, data, has_manifest);
    note_sound(data, has_manifest ? folder_.aof().folder().path() : inputs[0].path);
    return {};
  }

  Status refuse_lost_end(const Replayed& data) {
    const std::optional<std::string> lost = EBB_TRY(folder_.find_lost_end(data));
    if (!lost) return {};
    if (!unlisted_.empty()) {
      return failure("{}. {}", *lost, folder_.advice_on_unlisted(unlisted_.back()));
    }
    return failure("{}. No repair brings them back. To go on without them, start the server{}",
                   *lost, data.flaw ? " with aof-load-truncated yes" : "");
  }

  // A file that the manifest does not list is a harmless leftover, unless the manifest is the wrong
  // one.
  Status note_unlisted(const std::vector<ReplayInput>& inputs) {
    std::vector<AofPart> listed;
    listed.reserve(inputs.size());
    for (const ReplayInput& input : inputs) listed.push_back({.entry = input.entry});
    unlisted_ = EBB_TRY(folder_.aof().list_others(listed));
    for (const std::string& name : unlisted_) {
      report_.lines.push_back(fmt::format(
          "{} is not in the manifest, so it is never loaded. A start that succeeds deletes it.",
          folder_.aof().folder().path_of(name)));
    }
    return {};
  }

  Status deal_with_flaw(const std::vector<ReplayInput>& inputs, Replayed& data, bool has_manifest) {
    const Flaw& flaw = *data.flaw;
    report_.lines.push_back(flaw.description + ".");
    Loss loss;
    for (size_t index = flaw.input; index < inputs.size(); ++index) {
      EBB_TRY(loss.add(inputs[index], index == flaw.input ? *flaw.valid_bytes : 0));
    }
    if (repair_) {
      const std::string copy = EBB_TRY(keep_originals(inputs));
      EBB_TRY(cut_at_flaw(inputs[flaw.input], data, has_manifest));
      report_.lines.push_back(fmt::format("Repaired, by dropping {}. The original files are in {}.",
                                          loss.text(), copy));
    } else if (flaw.torn_tail && options_.tuning.cut_torn_tail) {
      report_.lines.emplace_back(
          "A crash leaves this. A repair drops it, as does a start unless aof-load-truncated is "
          "no.");
    } else {
      return failure("`ebb-server --repair {}` would keep {} keys and {} batches, and lose {}",
                     options_.folder, data.keys, data.batches, loss.text());
    }
    return {};
  }

  // Returns the path of the folder of copies.
  Result<std::string> keep_originals(const std::vector<ReplayInput>& inputs) {
    FileSystem& files = folder_.root().files();
    std::string path;
    for (int number = 1; path.empty() || EBB_TRY(files.exists(path)); ++number) {
      path = folder_.root().path_of(fmt::format("before-repair-{}", number));
    }
    EBB_TRY(files.make_folder(path));
    Folder copies(files, path);
    for (const ReplayInput& input : inputs) {
      EBB_TRY(
          copies.publish(*EBB_TRY(copies.make_copy(*input.file, input.size)), input.entry.name));
    }
    for (const std::string& name : unlisted_) {
      const FilePtr file =
          EBB_TRY(files.open(folder_.aof().folder().path_of(name), OpenMode::kRead));
      EBB_TRY(copies.publish(*EBB_TRY(copies.make_copy(*file, EBB_TRY(file->size()))), name));
    }
    for (const std::string& name : {folder_.aof().manifest_name(), folder_.whole_mark().name()}) {
      if (const auto text = EBB_TRY(folder_.aof().folder().read(name))) {
        EBB_TRY(copies.replace(name, *text));
      }
    }
    EBB_TRY(folder_.root().sync());
    return path;
  }

  Status cut_at_flaw(const ReplayInput& input, Replayed& data, bool has_manifest) {
    if (has_manifest) {
      EBB_TRY(folder_.whole_mark().clear());
      EBB_TRY(folder_.aof().publish(data.parts));  // which end with the flawed one
      folder_.aof().remove_others(data.parts);
    }
    EBB_TRY(input.file->truncate(*data.flaw->valid_bytes));
    return input.file->sync();
  }

  DataFolder& folder_;
  const StoreOptions& options_;
  const bool repair_;
  std::vector<std::string> unlisted_;  // names in the AOF's folder
  Inspection report_;
};

}  // namespace

Result<Inspection> check_folder(FileSystem& files, const StoreOptions& options) {
  return Inspector(*EBB_TRY(DataFolder::lock(files, options)), options, false).run();
}

Result<Inspection> repair_folder(FileSystem& files, const StoreOptions& options) {
  return Inspector(*EBB_TRY(DataFolder::lock(files, options)), options, true).run();
}

}  // namespace ebb
