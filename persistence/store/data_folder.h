#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "persistence/aof/aof_folder.h"
#include "persistence/aof/replay.h"
#include "persistence/files/shared_disk.h"
#include "persistence/store/store_types.h"
#include "persistence/store/whole_mark.h"

namespace ebb {

// A locked data folder, and where things are in it.
class DataFolder {
 public:
  // Locks the folder, and changes no file in it.
  static Result<std::unique_ptr<DataFolder>> lock(FileSystem& files, const StoreOptions& options);
  DataFolder(FileSystem& files, const StoreOptions& options, std::unique_ptr<FolderLock> lock);

  Folder& root() { return root_; }
  AofFolder& aof() { return aof_; }
  Result<FilePtr> make_scratch_file() { return disk_.make_scratch(root_); }

  // Each of these three opens the files of one layout of the data, and gives none if the folder
  // does not have that layout.
  Result<std::vector<ReplayInput>> find_aof(OpenMode mode);
  // Redis before version 7 wrote the AOF as a single file.
  Result<std::vector<ReplayInput>> find_single_file_aof(OpenMode mode);
  Result<std::vector<ReplayInput>> find_snapshot(const std::string& name);

  WholeMark& whole_mark() { return whole_mark_; }
  // Gives a message for the operator if the log was closed at a later offset than `data` reaches.
  Result<std::optional<std::string>> find_lost_end(const Replayed& data);
  // Gives advice for the operator when the log's end is lost and the file `name` is not in the
  // manifest.
  std::string advice_on_unlisted(const std::string& name);

 private:
  Result<ReplayInput> open_input(ReplayInput input, OpenMode mode);
  Result<std::vector<ReplayInput>> find_file(ReplayInput::Kind kind, const std::string& name,
                                             OpenMode mode);

  const std::unique_ptr<FolderLock> lock_;
  const std::string aof_name_;
  SharedDisk disk_;
  Folder root_;
  AofFolder aof_;
  WholeMark whole_mark_;
};

}  // namespace ebb
