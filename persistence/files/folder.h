#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "persistence/files/file_system.h"

namespace ebb {

// A file that is removed with this object, unless it has been given its final name.
class TemporaryFile {
 public:
  TemporaryFile(FileSystem& files, std::string path, FilePtr file);
  TemporaryFile(const TemporaryFile&) = delete;
  TemporaryFile& operator=(const TemporaryFile&) = delete;
  ~TemporaryFile();

  const FilePtr& file() const { return file_; }
  // Only renames: the caller syncs the file before and the folder after.
  [[nodiscard]] Status move_to(const std::string& path);

 private:
  FileSystem& files_;
  std::optional<std::string> path_;
  FilePtr file_;
};

using TemporaryPtr = std::shared_ptr<TemporaryFile>;

// A folder whose files are replaced atomically. Thread-safe.
class Folder {
 public:
  Folder(FileSystem& files, std::string path);

  FileSystem& files() const { return files_; }
  const std::string& path() const { return path_; }
  std::string path_of(std::string_view name) const;

  std::string next_temporary_path();
  Result<TemporaryPtr> make_temporary();
  // Makes a synced temporary file with the first `length` bytes of `source`.
  Result<TemporaryPtr> make_copy(File& source, uint64_t length);
  // Removes the temporary files that an earlier process left.
  [[nodiscard]] Status remove_temporaries();

  // Gives a synced file its name, durably.
  [[nodiscard]] Status publish(TemporaryFile& temporary, std::string_view name);
  // Replaces a file atomically and durably: writes a temporary file, syncs it, renames it, and
  // syncs the folder.
  [[nodiscard]] Status replace(std::string_view name, std::string_view contents);
  // Reads the whole of a small file, or gives nullopt if there is none.
  Result<std::optional<std::string>> read(std::string_view name) const;
  [[nodiscard]] Status sync() const { return files_.sync_folder(path_); }

 private:
  FileSystem& files_;
  const std::string path_;
  std::atomic<uint64_t> temporaries_made_ = 0;
};

}  // namespace ebb
