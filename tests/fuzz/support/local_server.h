#pragma once

#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <string>

#include "server/config/configuration.h"
#include "server/engine/data_set.h"
#include "server/engine/engine.h"
#include "server/engine/process_state.h"
#include "tests/support/memory_file_system.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/test_client.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb::fuzz {

// A server in this process, with its folder at /data of `files`. Unlike that of the unit tests it
// starts unloaded, since loading is part of what is fuzzed, and may fail.
class LocalServer {
 public:
  enum class Aof : bool { kOff, kOn };

  LocalServer(MemoryFileSystem& files, Aof aof);
  ~LocalServer() { engine_->stop(); }

  // Leaves it a replica.
  Result<LoadReport> load();
  void lead(Epoch epoch);
  // Has the engine execute a batch that follows its data. The store is not told.
  [[nodiscard]] Status apply(const BatchPtr& batch);
  // Saves a snapshot and loads it again. Only on a primary whose writes are not paused.
  [[nodiscard]] Status reload();
  // Runs `work` on another thread, and the engine meanwhile.
  void off_engine(const std::function<void()>& work);

  TestClient& connect();
  std::list<TestClient>& clients() { return clients_; }
  std::string digest() const;

  TestLoop& loop() { return loop_; }
  Store& store() { return *store_; }
  FakeNode& node() { return *node_; }
  DataSet& data_set() const { return engine_->data_set(); }
  ProcessState& process() const { return engine_->process(); }

 private:
  FakeClock clock_;
  TestLoop loop_{clock_};
  Configuration configuration_;
  std::unique_ptr<Store> store_;
  std::list<TestClient> clients_;
  FakeNode* node_ = nullptr;
  std::optional<Engine> engine_;
};

}  // namespace ebb::fuzz
