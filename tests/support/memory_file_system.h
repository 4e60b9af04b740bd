#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "persistence/files/file_system.h"

namespace ebb {

// Files in memory that can fail any call, write short, fill up and crash. The folders "." and
// "/data" exist from the start. Thread-safe, and must outlive its files.
class MemoryFileSystem final : public FileSystem {
 public:
  enum class Action {
    kOpen,
    kExamine,
    kRead,
    kWrite,
    kSync,
    kTruncate,
    kReserve,
    kRename,
    kRemove,
    kMakeFolder,
    kSyncFolder,
  };
  struct Call {
    Action action;
    std::string path;  // the present name of an open file; the new name in a rename
  };
  // Runs before each call, with no lock held. It may block, or fail the call.
  using Hook = std::function<Status(const Call& call)>;

  enum class Crash {
    kProcess,   // the system keeps all that it was given, still unsynced
    kPowerCut,  // only what was synced is left
    // Each change of names that was not synced is kept or not. Each file keeps some prefix of its
    // unsynced bytes, and perhaps zeros for the rest.
    kPartialPowerCut,
  };

  MemoryFileSystem();
  ~MemoryFileSystem() override;

  void set_hook(Hook hook);
  void set_longest_write(size_t bytes);
  void set_capacity(uint64_t bytes);
  // A failed sync marks the unsynced bytes clean, as Linux does. This also drops them from the
  // cache, so that they read as zeros.
  void lose_bytes_when_sync_fails();
  // What a restart would find after a crash at this moment.
  std::unique_ptr<MemoryFileSystem> after(Crash crash, uint64_t seed = 0) const;

  // These skip the hook. `put` is durable at once, and makes the folder.
  std::string contents(const std::string& path) const;
  void put(const std::string& path, const std::string& contents);
  std::vector<std::string> paths() const;
  uint64_t used_bytes() const;

  Result<FilePtr> open(const std::string& path, OpenMode mode) override;
  Result<bool> exists(const std::string& path) override;
  Result<FileFingerprint> fingerprint(const std::string& path) override;
  Status rename(const std::string& from, const std::string& to) override;
  Status remove(const std::string& path) override;
  Status make_folder(const std::string& path) override;
  Status sync_folder(const std::string& path) override;
  Result<std::vector<std::string>> list(const std::string& path) override;
  Result<uint64_t> free_bytes(const std::string& path) override;
  Result<std::unique_ptr<FolderLock>> lock_folder(const std::string& path) override;

 private:
  struct Node;
  class OpenFile;
  class Lock;
  using Names = std::map<std::string, std::shared_ptr<Node>>;

  // Removes one name, gives one, or both at once.
  struct NameChange {
    std::string removed;
    std::string added;
    std::shared_ptr<Node> node;

    void apply_to(Names& names) const;
  };

  Status before(Action action, const std::string& path) const;
  // These need `mutex_`.
  void change_names(NameChange change);
  uint64_t room_left() const;

  mutable std::recursive_mutex mutex_;
  Hook hook_;
  size_t longest_write_ = SIZE_MAX;
  uint64_t capacity_ = UINT64_MAX;
  bool lose_bytes_ = false;
  uint64_t boot_ = 0;
  Names names_;
  Names durable_names_;
  std::vector<NameChange> unsynced_changes_;
  std::set<std::string> locked_;
};

}  // namespace ebb
