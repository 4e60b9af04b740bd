#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/clock.h"
#include "persistence/common/result.h"
#include "server/engine/data_set.h"
#include "server/engine/process_state.h"
#include "tests/unit/server/support/test_client.h"

namespace ebb {

class Configuration;
class Engine;
class FakeClock;
class FakeNode;

// A whole server in this process: a primary with DEBUG enabled and no save points, on a fake clock,
// with its files in memory and a FakeNode for replication. TestClient describes how replies read.
class ServerTest : public testing::Test {
 protected:
  // `flags` are as on the command line: {"--databases", "2"}.
  explicit ServerTest(const std::vector<std::string>& flags = {});
  ~ServerTest() override;

  // On the default connection.
  std::string run(std::string_view command) { return client().run(command); }
  TestClient& client();
  TestClient& connect(bool local = true);
  // A new connection that has switched to RESP3.
  TestClient& connect_resp3();
  // One field of INFO.
  std::string info(std::string_view field);

  // Lets time pass, with timers firing on the way.
  void advance(int64_t millis);
  int64_t now_millis() const;

  // The commands logged since the last call, as "SET k v". SELECT 0 at a batch's start is left out.
  std::vector<std::string> take_log();
  // Turns on every notification. `take_events` then lists those since its last call: "set k".
  void record_events();
  std::vector<std::string> take_events();

  void become_replica();
  void become_primary();
  // Applies one batch from the primary, stamped with the present time unless told otherwise.
  Status apply(const std::vector<std::string>& commands, std::optional<int64_t> time_millis = {});
  // Runs `work` on another thread, as calls to the Host that wait must be, and the engine
  // meanwhile.
  void off_engine(const std::function<void()>& work);
  bool has_exited() const;

  FakeClock& clock();
  TestLoop& loop();
  FakeNode& node();
  Configuration& configuration();
  Engine& engine();
  DataSet& data_set();
  ProcessState& process();

 private:
  struct World;
  std::unique_ptr<World> world_;
};

using Lines = std::vector<std::string>;

}  // namespace ebb
