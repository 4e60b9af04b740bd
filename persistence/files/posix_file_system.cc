#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>
#include <utility>

#include "persistence/files/file_system.h"
#include "persistence/files/posix_fingerprint.h"

namespace ebb {
namespace {

std::unexpected<Error> system_failure(std::string_view action, std::string_view path,
                                      int code = errno) {
  return std::unexpected(Error{
      fmt::format("cannot {} {}: {}", action, path, std::generic_category().message(code)), code});
}

template <typename Call>
auto despite_signals(Call call) {
  auto result = call();
  while (result < 0 && errno == EINTR) result = call();
  return result;
}

class PosixFile final : public File, public FolderLock {
 public:
  static Result<std::unique_ptr<PosixFile>> open(const std::string& path, int flags) {
    const int descriptor =
        despite_signals([&] { return ::open(path.c_str(), flags | O_CLOEXEC, 0644); });
    if (descriptor < 0) return system_failure("open", path);
    return std::make_unique<PosixFile>(descriptor, path);
  }

  PosixFile(int descriptor, std::string path) : descriptor_(descriptor), path_(std::move(path)) {}
  PosixFile(const PosixFile&) = delete;
  PosixFile& operator=(const PosixFile&) = delete;
  ~PosixFile() override { ::close(descriptor_); }

  Result<size_t> read(uint64_t position, std::span<char> buffer) override {
    size_t filled = 0;
    while (filled < buffer.size()) {
      const ssize_t count = despite_signals([&] {
        return ::pread(descriptor_, buffer.data() + filled, buffer.size() - filled,
                       static_cast<off_t>(position + filled));
      });
      if (count < 0) return system_failure("read", path());
      if (count == 0) break;
      filled += static_cast<size_t>(count);
    }
    return filled;
  }

  Result<size_t> write_some(uint64_t position, std::string_view bytes) override {
    const ssize_t count = despite_signals([&] {
      return ::pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(position));
    });
    if (count <= 0) {
      const int code = count == 0 ? ENOSPC : errno;
      return system_failure("write to", path(), code);
    }
    return static_cast<size_t>(count);
  }

  Status sync() override { return check(::fdatasync(descriptor_), "fsync"); }
  Status sync_names() { return check(::fsync(descriptor_), "fsync"); }
  Status lock() { return check(::flock(descriptor_, LOCK_EX | LOCK_NB), "lock"); }

  Status truncate(uint64_t size) override {
    return check(
        despite_signals([&] { return ::ftruncate(descriptor_, static_cast<off_t>(size)); }),
        "truncate");
  }

  Result<uint64_t> size() override {
    struct stat details{};
    EBB_TRY(check(::fstat(descriptor_, &details), "examine"));
    return static_cast<uint64_t>(details.st_size);
  }

  Status reserve(uint64_t position, uint64_t length) override {
    const int result = despite_signals([&] {
      return ::fallocate(descriptor_, FALLOC_FL_KEEP_SIZE, static_cast<off_t>(position),
                         static_cast<off_t>(length));
    });
    const bool out_of_room = result < 0 && (errno == ENOSPC || errno == EDQUOT);
    return check(out_of_room ? result : 0, "extend");
  }

  void write_behind(uint64_t position, uint64_t length) override {
    // This flag alone neither waits nor consumes an error that the next fsync should report.
    ::sync_file_range(descriptor_, static_cast<off_t>(position), static_cast<off_t>(length),
                      SYNC_FILE_RANGE_WRITE);
  }

 private:
  Status check(int result, std::string_view action) const {
    if (result < 0) {
      const int code = errno;
      return system_failure(action, path(), code);
    }
    return {};
  }

  // Most files are renamed while open, and an error should give the name that they have now.
  std::string path() const {
    const int code = errno;
    std::error_code error;
    const auto current =
        std::filesystem::read_symlink(fmt::format("/proc/self/fd/{}", descriptor_), error);
    errno = code;
    return error ? path_ : current.string();
  }

  const int descriptor_;
  const std::string path_;
};

class PosixFileSystem final : public FileSystem {
 public:
  Result<FilePtr> open(const std::string& path, OpenMode mode) override {
    const int flags = mode == OpenMode::kRead     ? O_RDONLY
                      : mode == OpenMode::kUpdate ? O_RDWR
                                                  : O_RDWR | O_CREAT | O_TRUNC;
    return FilePtr(EBB_TRY(PosixFile::open(path, flags)));
  }

  Result<bool> exists(const std::string& path) override {
    // A dangling link counts, so that a missing volume is an error and not an empty data set.
    struct stat details{};
    if (::lstat(path.c_str(), &details) == 0) return true;
    return errno == ENOENT ? Result<bool>(false) : system_failure("examine", path);
  }

  Result<FileFingerprint> fingerprint(const std::string& path) override {
    return fingerprint_posix_file(path);
  }

  Status rename(const std::string& from, const std::string& to) override {
    if (::rename(from.c_str(), to.c_str()) < 0) {
      const int code = errno;
      return system_failure("rename", fmt::format("{} to {}", from, to), code);
    }
    return {};
  }

  Status remove(const std::string& path) override {
    if (::unlink(path.c_str()) < 0 && errno != ENOENT) return system_failure("remove", path);
    return {};
  }

  Status make_folder(const std::string& path) override {
    if (::mkdir(path.c_str(), 0755) < 0 && errno != EEXIST) {
      return system_failure("create the folder", path);
    }
    return {};
  }

  Status sync_folder(const std::string& path) override {
    return EBB_TRY(PosixFile::open(path, O_RDONLY | O_DIRECTORY))->sync_names();
  }

  Result<std::vector<std::string>> list(const std::string& path) override {
    std::vector<std::string> names;
    std::error_code error;
    for (std::filesystem::directory_iterator entry(path, error), end; !error && entry != end;
         entry.increment(error)) {
      names.push_back(entry->path().filename().string());
    }
    if (error) return system_failure("list", path, error.value());
    return names;
  }

  Result<uint64_t> free_bytes(const std::string& path) override {
    struct statvfs disk{};
    if (::statvfs(path.c_str(), &disk) < 0) return system_failure("examine", path);
    // A file system without a limit reports no blocks at all.
    return disk.f_blocks == 0 ? UINT64_MAX : uint64_t{disk.f_bavail} * disk.f_frsize;
  }

  Result<std::unique_ptr<FolderLock>> lock_folder(const std::string& path) override {
    auto folder = EBB_TRY(PosixFile::open(path, O_RDONLY | O_DIRECTORY));
    EBB_TRY(folder->lock());
    return folder;
  }
};

}  // namespace

std::unique_ptr<FileSystem> make_posix_file_system() {
  return std::make_unique<PosixFileSystem>();
}

}  // namespace ebb
