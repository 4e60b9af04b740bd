// The data stays out of the heap that `new` uses. See `allocate` for the reason.

#include <fmt/format.h>

#include "server/base/memory.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

class DataHeapTest : public ServerTest {
 protected:
  void SetUp() override {
    if (!blocks_outside_data_heap()) GTEST_SKIP() << "a sanitizer has replaced the allocator";
    run("EVAL 'return 1' 0");  // The first script sets OpenSSL up.
  }

  // Runs some Lua for each `n` from 1 to 20,000.
  void repeat(std::string_view lua) {
    const std::string script = fmt::format("for n = 1, 20000 do {} end return 1", lua);
    ASSERT_EQ(client().run_words({"EVAL", script, "0"}), "1");
  }

  // The fewest that an escaped container would hold is several times the allowance.
  void expect_only_data_heap_to_grow(const std::function<void()>& work) {
    constexpr size_t kAllowance = 100;
    const size_t before = blocks_outside_data_heap().value_or(0);
    work();
    node().batches.clear();
    EXPECT_LT(blocks_outside_data_heap().value_or(0), before + kAllowance);
  }
};

TEST_F(DataHeapTest, EveryTypeIsBuiltCopiedAndRestoredInIt) {
  run("CONFIG SET list-max-listpack-size 1 stream-node-max-entries 10");
  run("XGROUP CREATE stream group 0 MKSTREAM");
  for (const char* const lua : {
           "redis.call('set', n, string.rep('x', n % 2000))",
           "redis.call('hset', 'hash', n, n) redis.call('hexpire', 'hash', 99, 'fields', 1, n)",
           "redis.call('setex', 'timed' .. n, 99, n)",
           "redis.call('hset', 'h' .. n, 1, 1) redis.call('hexpire', 'h' .. n, 99, 'fields', 1, 1)",
           "redis.call('sadd', 'set', 'm' .. n)",
           "redis.call('zadd', 'zset', n, n)",
           "redis.call('rpush', 'list', n)",
           "redis.call('xadd', 'stream', '*', 'field', n)",
           "redis.call('xreadgroup', 'group','group',n % 500,'count',1,'streams','stream','>')",
           "redis.call('xgroup', 'create', 'stream' .. n, 'group', 0, 'mkstream')",
       }) {
    SCOPED_TRACE(lua);
    expect_only_data_heap_to_grow([&] { repeat(lua); });
  }
  for (const std::string key : {"hash", "set", "zset", "list", "stream"}) {
    SCOPED_TRACE(key);
    expect_only_data_heap_to_grow([&] {
      ASSERT_EQ(client().run_words({"COPY", key, key + "-copy"}), "1");
      const std::string dump = client().run_for_text("DUMP " + key);
      ASSERT_EQ(client().run_words({"RESTORE", key + "-restored", "0", dump}), "OK");
    });
  }
}

TEST_F(DataHeapTest, SoAreLuasObjectsAndTheTableOfTrackedKeys) {
  expect_only_data_heap_to_grow([&] {
    const std::string library =
        "#!lua name=library\nlocal kept = {} for n = 1, 20000 do kept[n] = {n} end\n"
        "redis.register_function('f', function() return #kept end)";
    ASSERT_EQ(client().run_words({"FUNCTION", "LOAD", library}), R"("library")");
  });
  run("CLIENT TRACKING ON");
  expect_only_data_heap_to_grow(
      [&] { repeat("redis.call('get', 'a key that is tracked ' .. n)"); });
  EXPECT_EQ(info("tracking_total_keys"), "20000");
}

}  // namespace
}  // namespace ebb
