#include "server/values/hyperloglog.h"

#include <fmt/core.h>

#include "server/base/random.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

class HyperLogLog : public ServerTest {
 protected:
  std::string bytes_of(std::string_view key) {
    return client().run_for_text(fmt::format("GET {}", key));
  }
};

TEST_F(HyperLogLog, PassesItsSelfTest) {
  EXPECT_EQ(run("PFSELFTEST"), "OK");
}

TEST_F(HyperLogLog, CountsUnionsOfSparseAndDenseSketches) {
  EXPECT_EQ(run("PFADD one a b c"), "1");
  EXPECT_EQ(run("PFADD one a"), "0");
  run("PFADD two c d");
  EXPECT_EQ(run("PFDEBUG TODENSE two"), "1");
  EXPECT_EQ(run("PFCOUNT one two absent"), "4");
  EXPECT_EQ(run("PFMERGE one two"), "OK");
  EXPECT_EQ(run("PFDEBUG ENCODING one"), "dense");
  EXPECT_EQ(run("PFCOUNT one"), "4");
}

TEST_F(HyperLogLog, AReplicaCachesTheCountOnlyWhenItsPrimaryDoes) {
  run("PFADD k a b c");
  run("PFCOUNT k");
  run("PFCOUNT k");
  EXPECT_EQ(take_log(), (Lines{"PFADD k a b c", "PFCOUNT k"}));
  const std::string cached = bytes_of("k");

  become_replica();
  ASSERT_TRUE(apply({"DEL k", "PFADD k a b c"}));
  const std::string stale = bytes_of("k");
  EXPECT_NE(stale, cached);
  EXPECT_EQ(run("PFCOUNT k"), "3");
  EXPECT_EQ(bytes_of("k"), stale);
  ASSERT_TRUE(apply({"PFCOUNT k"}));
  EXPECT_EQ(bytes_of("k"), cached);
}

TEST_F(HyperLogLog, TheSparseLimitOfThePrimaryDecidesOnEveryNode) {
  run("CONFIG SET hll-sparse-max-bytes 22");
  run("PFADD k a");
  EXPECT_EQ(take_log(), Lines{"PFADD k a"});
  run("PFADD k b c");
  EXPECT_EQ(run("PFDEBUG ENCODING k"), "dense");
  EXPECT_TRUE(take_log().at(0).starts_with("SET k "));

  become_replica();
  ASSERT_TRUE(apply({"PFADD other a b c"}));
  EXPECT_FALSE(hyperloglog::is_dense(bytes_of("other")));
}

TEST_F(HyperLogLog, RunsThatOverflowOrFallShortAreRefusedAndChangeNothing) {
  const std::string header = std::string("HYLL\1") + std::string(11, '\x80');
  std::string overflowing;
  for (int run = 0; run < 140'000; ++run) overflowing += "\x7f\xff";  // past 2^31 registers
  for (const std::string& runs : {overflowing + "\x83", std::string("\x7f"), std::string()}) {
    client().run_words({"SET", "k", header + runs});
    for (const char* command :
         {"PFCOUNT k", "PFCOUNT k k", "PFMERGE to k", "PFADD k a", "PFDEBUG GETREG k"}) {
      EXPECT_EQ(run(command), "-INVALIDOBJ Corrupted HLL object detected") << command;
    }
    EXPECT_TRUE(bytes_of("k") == header + runs);
    EXPECT_EQ(run("EXISTS to"), "0");
  }
}

TEST_F(HyperLogLog, RegistersThatNoElementCouldSetGiveACount) {
  client().run_words({"SET", "k", std::string("HYLL\0", 5) + std::string(11 + 12288, '\xff')});
  EXPECT_EQ(run("PFCOUNT k"), "9223372036854775807");
}

TEST(HyperLogLogFormat, ADamagedSketchThatStillReadsKeepsEveryRegister) {
  Random random(7);
  int readable = 0;
  for (int round = 0; round < 200; ++round) {
    std::vector<hyperloglog::RegisterUpdate> seen;
    while (seen.size() < 40) seen.push_back(hyperloglog::observe(std::to_string(random.next())));
    std::string sketch(hyperloglog::empty_sketch());
    ASSERT_TRUE(hyperloglog::record(sketch, std::span(seen).first(20), 3000));
    char& byte = sketch[16 + random.below(sketch.size() - 16)];
    byte = static_cast<char>(byte ^ (1 << random.below(8)));

    hyperloglog::Registers expected{};
    const bool reads = hyperloglog::merge_into(expected, sketch);
    const bool records = hyperloglog::record(sketch, seen, 3000).has_value();
    hyperloglog::Registers found{};
    ASSERT_EQ(records && hyperloglog::merge_into(found, sketch), reads);
    if (!reads) continue;
    ++readable;
    for (const auto one : seen) expected[one.index] = std::max(expected[one.index], one.rank);
    ASSERT_TRUE(found == expected);
  }
  EXPECT_GT(readable, 10);
}

}  // namespace
}  // namespace ebb
