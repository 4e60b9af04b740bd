#include "persistence/files/shared_disk.h"

#include <algorithm>
#include <cerrno>
#include <mutex>
#include <utility>

#include "persistence/common/errors.h"

namespace ebb {
namespace {

// A scratch file leaves as much of the disk free as it takes itself, up to this limit. Some file
// systems report a full disk only at the fsync, which cannot be tried again, and other programs may
// use the disk too.
constexpr uint64_t kMostLeftFree = 64 << 20;

}  // namespace

template <typename Call>
auto SharedDisk::retry_when_full(Call call) {
  auto result = call();
  if (result || (result.error().system_code != ENOSPC && result.error().system_code != EDQUOT)) {
    return result;
  }
  // The call is repeated even if nothing is left to empty, since a scratch file may have just gone.
  empty_scratch_files(result.error());
  return call();
}

class SharedDisk::PermanentFile final : public File {
 public:
  PermanentFile(SharedDisk& disk, FilePtr file) : disk_(disk), file_(std::move(file)) {}

  Result<size_t> read(uint64_t position, std::span<char> buffer) override {
    return file_->read(position, buffer);
  }
  Result<size_t> write_some(uint64_t position, std::string_view bytes) override {
    return disk_.retry_when_full([&] { return file_->write_some(position, bytes); });
  }
  Status sync() override { return file_->sync(); }
  Status truncate(uint64_t size) override { return file_->truncate(size); }
  Result<uint64_t> size() override { return file_->size(); }
  Status reserve(uint64_t position, uint64_t length) override {
    return disk_.retry_when_full([&] { return file_->reserve(position, length); });
  }
  void write_behind(uint64_t position, uint64_t length) override {
    file_->write_behind(position, length);
  }

 private:
  SharedDisk& disk_;
  const FilePtr file_;
};

class SharedDisk::ScratchFile final : public File {
 public:
  ScratchFile(SharedDisk& disk, FilePtr file, std::string path, std::string folder)
      : disk_(disk), file_(std::move(file)), path_(std::move(path)), folder_(std::move(folder)) {
    const std::lock_guard lock(disk_.mutex_);
    disk_.scratch_files_.insert(this);
  }
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;
  ~ScratchFile() override {
    std::ignore = file_->truncate(0);   // so that it holds no space once it is out of reach
    std::ignore = disk_.remove(path_);  // else the next start removes it
    const std::lock_guard lock(disk_.mutex_);
    disk_.scratch_files_.erase(this);
  }

  // Needs the disk's mutex, exclusively.
  void empty(const Error& cause) {
    if (!kept_) return;
    kept_ = with_context("a temporary file was given up to make room", cause);
    std::ignore = file_->truncate(0);  // else the call that needs the room fails again
  }

  Result<size_t> read(uint64_t position, std::span<char> buffer) override {
    const auto lock = EBB_TRY(enter());
    return file_->read(position, buffer);
  }
  Result<size_t> write_some(uint64_t position, std::string_view bytes) override {
    const auto lock = EBB_TRY(enter());
    EBB_TRY(check_room(position, bytes.size()));
    return file_->write_some(position, bytes);
  }
  Status sync() override {
    const auto lock = EBB_TRY(enter());
    return file_->sync();
  }
  Status truncate(uint64_t size) override {
    const auto lock = EBB_TRY(enter());
    return file_->truncate(size);
  }
  Result<uint64_t> size() override {
    const auto lock = EBB_TRY(enter());
    return file_->size();
  }
  Status reserve(uint64_t position, uint64_t length) override {
    const auto lock = EBB_TRY(enter());
    EBB_TRY(check_room(position, length));
    return file_->reserve(position, length);
  }
  void write_behind(uint64_t position, uint64_t length) override {
    file_->write_behind(position, length);
  }

 private:
  Result<std::shared_lock<std::shared_mutex>> enter() {
    std::shared_lock lock(disk_.mutex_);
    EBB_TRY(kept_);
    return lock;
  }

  Status check_room(uint64_t position, uint64_t length) {
    const uint64_t free = disk_.free_bytes(folder_).value_or(UINT64_MAX);
    if (free >= length + std::min(position + length, kMostLeftFree)) return {};
    return std::unexpected(
        Error{fmt::format("the disk of {} has only {} MB left, which a temporary file may not take",
                          folder_, free >> 20),
              ENOSPC});
  }

  SharedDisk& disk_;
  const FilePtr file_;
  const std::string path_;
  const std::string folder_;
  Status kept_;
};

Result<FilePtr> SharedDisk::make_scratch(Folder& folder) {
  const std::string path = folder.next_temporary_path();
  FilePtr file = EBB_TRY(files_.open(path, OpenMode::kCreate));
  return std::make_shared<ScratchFile>(*this, std::move(file), path, folder.path());
}

void SharedDisk::empty_scratch_files(const Error& cause) {
  const std::lock_guard lock(mutex_);
  for (ScratchFile* file : scratch_files_) file->empty(cause);
}

Result<FilePtr> SharedDisk::open(const std::string& path, OpenMode mode) {
  FilePtr file = EBB_TRY(retry_when_full([&] { return files_.open(path, mode); }));
  return std::make_shared<PermanentFile>(*this, std::move(file));
}

Status SharedDisk::rename(const std::string& from, const std::string& to) {
  return retry_when_full([&] { return files_.rename(from, to); });
}

Status SharedDisk::make_folder(const std::string& path) {
  return retry_when_full([&] { return files_.make_folder(path); });
}

}  // namespace ebb
