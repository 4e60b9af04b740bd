#include "persistence/aof/aof_folder.h"

#include <algorithm>
#include <charconv>
#include <utility>

#include "persistence/common/errors.h"
#include "persistence/common/logging.h"

namespace ebb {
namespace {

void raise_to(std::atomic<uint64_t>& counter, uint64_t value) {
  counter = std::max(counter.load(), value);
}

}  // namespace

AofFolder::AofFolder(Folder& parent, const std::string& folder_name, std::string aof_name)
    : parent_(parent),
      folder_(parent.files(), parent.path_of(folder_name)),
      aof_name_(std::move(aof_name)) {}

std::string AofFolder::draft_path() const {
  return folder_.path_of("temp-" + manifest_name());
}

std::optional<uint64_t> AofFolder::number_in(std::string_view name) const {
  if (!name.starts_with(aof_name_ + '.')) return std::nullopt;
  uint32_t number = 0;
  const auto [stop, error] =
      std::from_chars(name.begin() + aof_name_.size() + 1, name.end(), number);
  const std::string_view suffix(stop, name.end());
  const bool known = suffix == ".base.rdb" || suffix == ".base.aof" || suffix == ".incr.aof" ||
                     suffix == ".bridge.incr.aof";
  return error == std::errc() && known ? std::optional<uint64_t>(number) : std::nullopt;
}

Result<std::vector<std::string>> AofFolder::list_parts() {
  std::vector<std::string> names;
  if (EBB_TRY(folder_.files().exists(folder_.path()))) {
    names = EBB_TRY(folder_.files().list(folder_.path()));
  }
  std::erase_if(names, [&](const std::string& name) { return !number_in(name); });
  std::ranges::sort(names);
  return names;
}

Status AofFolder::recover() {
  FileSystem& files = folder_.files();
  if (!EBB_TRY(files.exists(folder_.path()))) return {};
  // The last process's renames are synced first, so that a power cut cannot undo them after this
  // process has relied on them.
  EBB_TRY(folder_.sync());
  EBB_TRY(folder_.remove_temporaries());
  const bool has_draft = EBB_TRY(files.exists(draft_path()));
  // A draft with no manifest shows that the very first AOF was being made.
  const bool never_published =
      has_draft && !EBB_TRY(files.exists(folder_.path_of(manifest_name())));
  for (const std::string& name : EBB_TRY(list_parts())) {
    if (never_published) {
      EBB_TRY(files.remove(folder_.path_of(name)));
    } else {
      raise_to(name.contains(".base.") ? last_base_ : last_increment_, *number_in(name));
    }
  }
  if (has_draft) {
    EBB_TRY(folder_.sync());
    EBB_TRY(files.remove(draft_path()));
  }
  return {};
}

Result<std::optional<Manifest>> AofFolder::read_manifest() {
  const std::string path = folder_.path_of(manifest_name());
  const std::optional<std::string> text = EBB_TRY(folder_.read(manifest_name()));
  if (!text) {
    const std::vector<std::string> names = EBB_TRY(list_parts());
    if (!names.empty() && !EBB_TRY(folder_.files().exists(draft_path()))) {
      return failure(
          "{} is missing, although {} is there. Restore the manifest, or move the folder away to "
          "start without its data",
          path, names.front());
    }
    return std::nullopt;
  }
  Result<Manifest> manifest = parse_manifest(*text);
  if (!manifest) {
    return failure("{} is damaged: {}. Correct it or restore it from a backup", path,
                   manifest.error().message);
  }
  for (const ManifestEntry& entry : *manifest) {
    raise_to(entry.base ? last_base_ : last_increment_, entry.sequence);
  }
  return *std::move(manifest);
}

Result<bool> AofFolder::has_foreign_manifest() {
  const std::optional<std::string> text = EBB_TRY(folder_.read(manifest_name()));
  return text && !has_manifest_checksum(*text);
}

Status AofFolder::create() {
  if (!created_) {
    EBB_TRY(folder_.files().make_folder(folder_.path()));
    EBB_TRY(parent_.sync());
    created_ = true;
  }
  return {};
}

Result<TemporaryPtr> AofFolder::make_temporary() {
  EBB_TRY(create());
  return folder_.make_temporary();
}

ManifestEntry AofFolder::next_base(bool is_rdb) {
  const uint64_t number = ++last_base_;
  return {fmt::format("{}.{}.base.{}", aof_name_, number, is_rdb ? "rdb" : "aof"), number, true};
}

ManifestEntry AofFolder::next_increment() {
  const uint64_t number = ++last_increment_;
  return {fmt::format("{}.{}.incr.aof", aof_name_, number), number};
}

ManifestEntry AofFolder::bridge(const ManifestEntry& base, const ManifestEntry& following) const {
  return {fmt::format("{}.{}.bridge.incr.aof", aof_name_, base.sequence), following.sequence - 1};
}

Status AofFolder::publish(std::vector<AofPart>& parts) {
  EBB_TRY(create());
  Manifest manifest;
  for (const AofPart& part : parts) manifest.push_back(part.entry);
  FileSystem& files = folder_.files();
  const std::string path = folder_.path_of(manifest_name());
  const FilePtr draft = EBB_TRY(files.open(draft_path(), OpenMode::kCreate));
  EBB_TRY(draft->write(0, format_manifest(manifest)));
  EBB_TRY(draft->sync());
  if (!EBB_TRY(files.exists(path))) {
    EBB_TRY(folder_.sync());  // `recover` needs the draft to be there whenever a part is
  }
  for (AofPart& part : parts) {
    if (part.unnamed) {
      EBB_TRY(part.unnamed->move_to(folder_.path_of(part.entry.name)));
      part.unnamed.reset();
    }
  }
  EBB_TRY(folder_.sync());
  EBB_TRY(files.rename(draft_path(), path));
  EBB_TRY(folder_.sync());
  if (observer_) observer_();
  return {};
}

Result<std::vector<std::string>> AofFolder::list_others(const std::vector<AofPart>& parts) {
  std::vector<std::string> names = EBB_TRY(list_parts());
  // Redis 7 moves an older version's single AOF file into this folder under its old name.
  if (EBB_TRY(folder_.files().exists(folder_.path_of(aof_name_)))) names.push_back(aof_name_);
  std::erase_if(names, [&](const std::string& name) {
    return std::ranges::any_of(parts, [&](const AofPart& part) { return part.entry.name == name; });
  });
  return names;
}

void AofFolder::remove_others(const std::vector<AofPart>& parts) {
  const auto remove_all = [&]() -> Status {
    for (const std::string& name : EBB_TRY(list_others(parts))) {
      EBB_TRY(folder_.files().remove(folder_.path_of(name)));
    }
    return {};
  };
  if (const Status removed = remove_all(); !removed) {
    log_warning("An AOF file that is no longer needed remains: {}", removed.error().message);
  }
}

}  // namespace ebb
