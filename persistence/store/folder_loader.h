#pragma once

#include <atomic>
#include <memory>
#include <stop_token>
#include <vector>

#include "persistence/aof/aof_log.h"
#include "persistence/store/data_folder.h"

namespace ebb {

// How far a load has come, for other threads to read.
struct LoadMeter {
  std::atomic<bool> loading = false;
  std::atomic<UnixTime> started;
  std::atomic<uint64_t> total_bytes = 0;
  std::atomic<uint64_t> loaded_bytes = 0;
};

struct LoadedFolder {
  LoadReport report;
  std::shared_ptr<AofLog> log;  // synced and ready for appends, if the AOF is on
};

// One load of files into a target, which logs its progress.
class FolderLoader {
 public:
  FolderLoader(LoadTarget& target, const Clock& clock, LoadMeter& meter, std::stop_token stop);
  FolderLoader(const FolderLoader&) = delete;
  FolderLoader& operator=(const FolderLoader&) = delete;
  ~FolderLoader();

  // As Store::load. Changes no file unless all the data was accepted.
  Result<LoadedFolder> load_folder(DataFolder& folder, const StoreOptions& options);
  // Loads the snapshot in `inputs`, if there is one, and returns its history.
  Result<LogHistory> load_snapshot(const std::vector<ReplayInput>& inputs);

 private:
  Result<Replayed> run(const std::vector<ReplayInput>& inputs, const StoreOptions& options);
  Status note_progress(uint64_t bytes);

  LoadTarget& target_;
  const Clock& clock_;
  LoadMeter& meter_;
  const std::stop_token stop_;
  SteadyTime last_report_;
};

}  // namespace ebb
