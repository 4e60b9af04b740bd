#include "persistence/store/data_folder.h"

#include <fmt/format.h>

#include <cerrno>
#include <charconv>
#include <utility>

namespace ebb {
namespace {

constexpr std::string_view kAlwaysWhole = "always\n";

std::string closed_at(LogPosition end) {
  return fmt::format("closed {} {:x} {}\n", end.epoch.counter, end.epoch.id, end.offset.bytes);
}

// Zero unless `mark` is one that `closed_at` wrote.
uint64_t closed_offset(std::string_view mark) {
  uint64_t offset = 0;
  if (mark.starts_with("closed ")) {
    std::from_chars(mark.begin() + mark.rfind(' ') + 1, mark.end(), offset);
  }
  return offset;
}

}  // namespace

Result<std::unique_ptr<DataFolder>> DataFolder::lock(FileSystem& files,
                                                     const StoreOptions& options) {
  auto lock = files.lock_folder(options.folder);
  if (!lock && lock.error().system_code == EWOULDBLOCK) {
    return failure(
        "the data folder {} is in use by another process. Stop that one, or give this one a "
        "folder of its own with --dir",
        options.folder);
  }
  return std::make_unique<DataFolder>(files, options, EBB_TRY(std::move(lock)));
}

DataFolder::DataFolder(FileSystem& files, const StoreOptions& options,
                       std::unique_ptr<FolderLock> lock)
    : lock_(std::move(lock)),
      aof_name_(options.aof_name),
      root_(files, options.folder),
      aof_(root_, options.aof_folder_name, options.aof_name) {}

Result<ReplayInput> DataFolder::open_input(ReplayInput input, OpenMode mode) {
  input.file = EBB_TRY(root_.files().open(input.path, mode));
  input.size = EBB_TRY(input.file->size());
  return input;
}

Result<std::vector<ReplayInput>> DataFolder::find_aof(OpenMode mode) {
  std::vector<ReplayInput> inputs;
  for (const ManifestEntry& entry : EBB_TRY(aof_.read_manifest()).value_or(Manifest())) {
    const auto kind = entry.base ? ReplayInput::Kind::kBase : ReplayInput::Kind::kIncrement;
    auto input = open_input({kind, entry, aof_.folder().path_of(entry.name)}, mode);
    if (!input && input.error().system_code == ENOENT) {
      return failure("{} is missing, although the manifest lists it. Restore it from a backup",
                     aof_.folder().path_of(entry.name));
    }
    inputs.push_back(EBB_TRY(std::move(input)));
  }
  return inputs;
}

Result<std::vector<ReplayInput>> DataFolder::find_file(ReplayInput::Kind kind,
                                                       const std::string& name, OpenMode mode) {
  std::vector<ReplayInput> inputs;
  if (const std::string path = root_.path_of(name); EBB_TRY(root_.files().exists(path))) {
    inputs.push_back(EBB_TRY(open_input({kind, {.name = name}, path}, mode)));
  }
  return inputs;
}

Result<std::vector<ReplayInput>> DataFolder::find_single_file_aof(OpenMode mode) {
  return find_file(ReplayInput::Kind::kBase, aof_name_, mode);
}

Result<std::vector<ReplayInput>> DataFolder::find_snapshot(const std::string& name) {
  return find_file(ReplayInput::Kind::kSnapshot, name, OpenMode::kRead);
}

Result<std::optional<std::string>> DataFolder::find_lost_end(const Replayed& data) {
  const uint64_t closed = closed_offset(EBB_TRY(aof_.folder().read(whole_name())).value_or(""));
  const uint64_t end = data.history.end().offset.bytes;
  if (closed <= end) return std::nullopt;
  // Redis leaves the mark in place when it rewrites the files, and their offsets then mean nothing.
  if (EBB_TRY(aof_.has_foreign_manifest()) && (data.imported || end == 0)) return std::nullopt;
  return fmt::format(
      "The AOF was closed at offset {}, but now ends at {}: its last {} bytes of writes are "
      "missing. If it is a copy, the copy is incomplete",
      closed, end, closed - end);
}

std::string DataFolder::advice_on_unlisted(const std::string& name) {
  return fmt::format(
      "They may be in {}, which the manifest does not list. Restore the manifest, or move the "
      "unlisted files away to start without them",
      aof_.folder().path_of(name));
}

Result<DataFolder::WholeMark> DataFolder::read_whole_mark(LogPosition end) {
  const std::optional<std::string> mark = EBB_TRY(aof_.folder().read(whole_name()));
  return mark == kAlwaysWhole     ? WholeMark::kAlways
         : mark == closed_at(end) ? WholeMark::kClosed
                                  : WholeMark::kNone;
}

Status DataFolder::mark_always_whole() {
  return aof_.folder().replace(whole_name(), kAlwaysWhole);
}

Status DataFolder::mark_closed(LogPosition end) {
  return aof_.folder().replace(whole_name(), closed_at(end));
}

Status DataFolder::unmark_whole() {
  if (!EBB_TRY(root_.files().exists(aof_.folder().path()))) return {};
  EBB_TRY(root_.files().remove(aof_.folder().path_of(whole_name())));
  return aof_.folder().sync();
}

}  // namespace ebb
