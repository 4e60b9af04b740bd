#include "persistence/store/data_folder.h"

#include <fmt/format.h>

#include <cerrno>
#include <utility>

namespace ebb {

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
      disk_(files),
      root_(disk_, options.folder),
      aof_(root_, options.aof_folder_name, options.aof_name),
      whole_mark_(aof_, options.aof_name + ".whole") {}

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
  const uint64_t closed = EBB_TRY(whole_mark_.closed_offset());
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

}  // namespace ebb
