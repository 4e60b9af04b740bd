#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"

// Every error names the path and carries errno.
namespace ebb {

// An open file. It stays usable after it is renamed or removed. Thread-safe.
class File {
 public:
  virtual ~File() = default;

  // Fills `buffer`, or less of it at the end of the file. Returns the number of bytes read.
  virtual Result<size_t> read(uint64_t position, std::span<char> buffer) = 0;
  // Writes at least one byte, and returns how many.
  virtual Result<size_t> write_some(uint64_t position, std::string_view bytes) = 0;
  // Makes the contents durable, but not the name. After a failure the system may have dropped the
  // unsynced bytes while marking them clean, so a later success says nothing about them.
  [[nodiscard]] virtual Status sync() = 0;
  [[nodiscard]] virtual Status truncate(uint64_t size) = 0;
  virtual Result<uint64_t> size() = 0;

  // Sets disk space aside for a range, where the system can, without changing the size.
  [[nodiscard]] virtual Status reserve(uint64_t position, uint64_t length) = 0;
  // Hints that a range may go to disk now, so that the next `sync` is short.
  virtual void write_behind(uint64_t position, uint64_t length) = 0;

  // Writes all of `bytes`. After a failure, any prefix of them may be in the file.
  [[nodiscard]] Status write(uint64_t position, std::string_view bytes);
};

using FilePtr = std::shared_ptr<File>;

enum class OpenMode {
  kRead,
  kUpdate,  // an existing file, to read and write
  kCreate,  // a new or emptied file, to read and write
};

// Held until destroyed, or until the process dies.
class FolderLock {
 public:
  virtual ~FolderLock() = default;
};

// Tells a file from its copies. Each part is one line of text, of use only for comparing.
struct FileFingerprint {
  // This is equal only for the same file, in the same boot, with no unmount between. The page cache
  // has then kept what was written to the file, synced or not.
  std::string identity;
  // The inode's change time, which no tool can set back.
  std::string last_change;
};

// Thread-safe. A change of names is durable only after `sync_folder` on the folder that holds them.
class FileSystem {
 public:
  virtual ~FileSystem() = default;

  virtual Result<FilePtr> open(const std::string& path, OpenMode mode) = 0;
  virtual Result<bool> exists(const std::string& path) = 0;
  // This fails on a system that cannot tell one mount of a disk from the next.
  virtual Result<FileFingerprint> fingerprint(const std::string& path) = 0;
  // Replaces `to` atomically.
  [[nodiscard]] virtual Status rename(const std::string& from, const std::string& to) = 0;
  // Succeeds if there is no such file.
  [[nodiscard]] virtual Status remove(const std::string& path) = 0;

  // Succeeds if the folder exists.
  [[nodiscard]] virtual Status make_folder(const std::string& path) = 0;
  [[nodiscard]] virtual Status sync_folder(const std::string& path) = 0;
  // The names in a folder, in no order.
  virtual Result<std::vector<std::string>> list(const std::string& path) = 0;
  // The room that is left on the disk that holds this folder.
  virtual Result<uint64_t> free_bytes(const std::string& path) = 0;
  // Fails at once, with EWOULDBLOCK, if the folder is locked already.
  virtual Result<std::unique_ptr<FolderLock>> lock_folder(const std::string& path) = 0;
};

// The operating system's files.
std::unique_ptr<FileSystem> make_posix_file_system();

}  // namespace ebb
