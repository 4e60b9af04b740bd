#pragma once

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "persistence/store/store.h"
#include "persistence/store/transfer.h"
#include "tests/support/fake_clock.h"
#include "tests/support/memory_file_system.h"
#include "tests/unit/persistence/support/journal.h"
#include "tests/unit/persistence/support/matchers.h"

namespace ebb {

using Crash = MemoryFileSystem::Crash;
using FileAction = MemoryFileSystem::Action;
using FileCall = MemoryFileSystem::Call;

inline const std::string kAofFolder = "/data/appendonlydir/";
inline const std::string kManifestPath = kAofFolder + "appendonly.aof.manifest";
inline const std::string kFirstBase = kAofFolder + "appendonly.aof.1.base.rdb";
inline const std::string kFirstIncrement = kAofFolder + "appendonly.aof.1.incr.aof";
inline const std::string kSnapshotPath = "/data/dump.rdb";

std::unexpected<Error> disk_error();

// A store on files in memory, with the AOF on under FsyncPolicy::kAlways, and a data set for it.
class Rig {
 public:
  explicit Rig(std::unique_ptr<MemoryFileSystem> disk = std::make_unique<MemoryFileSystem>());
  ~Rig();

  // Opens the store and loads it.
  Result<LoadReport> start();
  // Starts again, on what the crash leaves.
  Result<LoadReport> restart_after(Crash crash);
  // Leaves the files as a killed process would.
  void kill() { store.reset(); }

  // Appends a batch that counts as committed.
  BatchPtr append(std::string_view value, std::optional<Epoch> epoch = {});
  // The same, without waking the store's thread.
  BatchPtr enqueue(std::string_view value, std::optional<Epoch> epoch = {});
  // Also waits until it is stored.
  BatchPtr write(std::string_view value, std::optional<Epoch> epoch = {});
  // Looks only when the observer is called, so that news which is not announced fails the test.
  LogProgress wait_for(const std::function<bool(const LogProgress&)>& condition);

  // A finished snapshot of `primary`, with one batch spooled after it.
  Result<std::unique_ptr<IncomingSnapshot>> receive_from(Rig& primary);

  std::unique_ptr<MemoryFileSystem> files;
  FakeClock clock;
  StoreOptions options;
  Journal data;
  std::unique_ptr<Store> store;

 private:
  std::mutex mutex_;
  std::condition_variable news_;
};

// Holds up the threads that pass through it, until it is opened.
class Gate {
 public:
  void pass();
  void wait_for_arrival();
  void open();

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  bool arrived_ = false;
  bool open_ = false;
};

}  // namespace ebb
