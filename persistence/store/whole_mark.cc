#include "persistence/store/whole_mark.h"

#include <charconv>
#include <optional>
#include <utility>

#include "persistence/common/logging.h"

namespace ebb {
namespace {

constexpr std::string_view kAlwaysWhole = "always\n";

std::string closed_at(LogPosition end) {
  return fmt::format("closed {} {:x} {}\n", end.epoch.counter, end.epoch.id, end.offset.bytes);
}

}  // namespace

WholeMark::WholeMark(AofFolder& aof, std::string name) : aof_(aof), name_(std::move(name)) {
  aof_.observe([this] { follow_manifest(); });
}

Result<WholeMark::Kind> WholeMark::read(LogPosition end) const {
  const std::optional<std::string> mark = EBB_TRY(aof_.folder().read(name_));
  if (!mark) return Kind::kNone;
  if (*mark == kAlwaysWhole) return Kind::kAlways;
  if (*mark == closed_at(end)) return Kind::kClosed;
  return boot_text() == *mark ? Kind::kThisBoot : Kind::kNone;
}

Result<uint64_t> WholeMark::closed_offset() const {
  const std::string mark = EBB_TRY(aof_.folder().read(name_)).value_or("");
  uint64_t offset = 0;
  if (mark.starts_with("closed ")) {
    std::from_chars(mark.data() + mark.rfind(' ') + 1, mark.data() + mark.size(), offset);
  }
  return offset;
}

Status WholeMark::set_always() {
  return aof_.folder().replace(name_, kAlwaysWhole);
}

Status WholeMark::set_this_boot() {
  const std::lock_guard lock(mutex_);
  EBB_TRY(write_boot_text());
  boot_mark_ = BootMark::kKept;
  return {};
}

Status WholeMark::set_closed(LogPosition end) {
  const std::lock_guard lock(mutex_);
  boot_mark_ = BootMark::kAbsent;
  return aof_.folder().replace(name_, closed_at(end));
}

Status WholeMark::clear() {
  Folder& folder = aof_.folder();
  if (!EBB_TRY(folder.files().exists(folder.path()))) return {};
  const std::lock_guard lock(mutex_);
  EBB_TRY(folder.files().remove(folder.path_of(name_)));
  boot_mark_ = BootMark::kAbsent;
  return folder.sync();
}

// The mark is valid only in this boot, so its removal needs no sync, which a failing disk might
// refuse. If even the removal fails, the next failed fsync tries it again.
void WholeMark::note_failed_sync() {
  const std::lock_guard lock(mutex_);
  if (boot_mark_ == BootMark::kAbsent) return;
  const Status removed = aof_.folder().files().remove(aof_.folder().path_of(name_));
  if (!removed && boot_mark_ == BootMark::kKept) {
    log_warning("The failed fsync cannot be recorded: {}", removed.error().message);
  }
  boot_mark_ = removed ? BootMark::kAbsent : BootMark::kWithdrawn;
}

// The text identifies the last file, which differs in a copy of the folder, and the manifest's
// change time, which differs once a backup has been copied over the files.
Result<std::string> WholeMark::boot_text() const {
  Folder& folder = aof_.folder();
  const std::string listing = EBB_TRY(folder.read(aof_.manifest_name())).value_or("");
  const Manifest manifest = EBB_TRY(parse_manifest(listing));
  if (manifest.empty()) return failure("there is no AOF in {}", folder.path());
  const FileFingerprint last =
      EBB_TRY(folder.files().fingerprint(folder.path_of(manifest.back().name)));
  const FileFingerprint list =
      EBB_TRY(folder.files().fingerprint(folder.path_of(aof_.manifest_name())));
  return fmt::format("running {} {}\n", last.identity, list.last_change);
}

// The mark is written in place and not synced. A partly written one matches nothing, and after a
// power cut no such mark is valid.
Status WholeMark::write_boot_text() {
  const std::string text = EBB_TRY(boot_text());
  Folder& folder = aof_.folder();
  return EBB_TRY(folder.files().open(folder.path_of(name_), OpenMode::kCreate))->write(0, text);
}

void WholeMark::follow_manifest() {
  const std::lock_guard lock(mutex_);
  if (boot_mark_ != BootMark::kKept) return;
  if (const Status written = write_boot_text(); !written) {
    log_warning("After a kill the AOF will not count as whole: {}", written.error().message);
  }
}

}  // namespace ebb
