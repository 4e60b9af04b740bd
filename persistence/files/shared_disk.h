#pragma once

#include <memory>
#include <set>
#include <shared_mutex>
#include <string>
#include <vector>

#include "persistence/files/folder.h"

namespace ebb {

// A file system on which scratch files give up their space to other files. When any other file
// finds the disk full, all scratch files are emptied and the call is tried again, so its caller
// sees no failure. It is thread-safe, and must outlive its files.
class SharedDisk final : public FileSystem {
 public:
  explicit SharedDisk(FileSystem& files) : files_(files) {}

  // A temporary file in `folder`, which goes when it is closed. A write to it fails before the disk
  // is full. Once it has been emptied, every call fails with the cause.
  Result<FilePtr> make_scratch(Folder& folder);

  Result<FilePtr> open(const std::string& path, OpenMode mode) override;
  Result<bool> exists(const std::string& path) override { return files_.exists(path); }
  Result<FileFingerprint> fingerprint(const std::string& path) override {
    return files_.fingerprint(path);
  }
  Status rename(const std::string& from, const std::string& to) override;
  Status remove(const std::string& path) override { return files_.remove(path); }
  Status make_folder(const std::string& path) override;
  Status sync_folder(const std::string& path) override { return files_.sync_folder(path); }
  Result<std::vector<std::string>> list(const std::string& path) override {
    return files_.list(path);
  }
  Result<uint64_t> free_bytes(const std::string& path) override { return files_.free_bytes(path); }
  Result<std::unique_ptr<FolderLock>> lock_folder(const std::string& path) override {
    return files_.lock_folder(path);
  }

 private:
  class PermanentFile;
  class ScratchFile;

  template <typename Call>
  auto retry_when_full(Call call);
  void empty_scratch_files(const Error& cause);

  FileSystem& files_;
  std::shared_mutex mutex_;  // shared by calls on scratch files
  std::set<ScratchFile*> scratch_files_;
};

}  // namespace ebb
