#include "server/table/hash_table.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

namespace ebb {
namespace {

struct NamedNode {
  std::string_view key() const { return name; }

  std::string name;
  bool present = false;
  int visits = 0;
};

class HashTableTest : public testing::Test {
 protected:
  static constexpr size_t kNodes = 20'000;

  HashTableTest() {
    for (size_t at = 0; at < kNodes; ++at) nodes[at].name = "node:" + std::to_string(at);
  }

  void set_present(NamedNode& node, bool present) {
    if (node.present == present) return;
    node.present = present;
    if (present) {
      table.insert(table.hash(node.name), &node);
    } else {
      table.erase(table.hash(node.name), &node);
    }
  }

  void set_present(size_t first, size_t end, bool present) {
    for (size_t at = first; at < end; ++at) set_present(nodes[at], present);
  }

  void expect_exactly_the_present_nodes() {
    size_t present = 0;
    for (NamedNode& node : nodes) {
      ASSERT_EQ(table.find(node.name), node.present ? &node : nullptr) << node.name;
      present += node.present ? 1 : 0;
      node.visits = 0;
    }
    EXPECT_EQ(table.size(), present);
    table.for_each([](NamedNode* node) { ++node->visits; });
    for (const NamedNode& node : nodes) ASSERT_EQ(node.visits, node.present ? 1 : 0);
  }

  template <typename Between>
  void scan_whole(size_t count, Between between) {
    uint64_t cursor = 0;
    do {
      cursor = table.scan(cursor, count, [](NamedNode* node) {
        EXPECT_TRUE(node->present);
        ++node->visits;
      });
      ASSERT_LT(cursor, uint64_t{1} << 48);
      between();
    } while (cursor != 0);
  }

  std::vector<NamedNode> nodes{kNodes};
  HashTable<NamedNode> table{7};
  Random random{7};
};

TEST_F(HashTableTest, FindsWhatIsPresentThroughWavesOfGrowthAndShrinkage) {
  for (const uint64_t percent_present : {90, 2, 60, 0, 100, 10}) {
    for (size_t step = 0; step < 3 * kNodes; ++step) {
      set_present(nodes[random.below(kNodes)], random.below(100) < percent_present);
    }
    expect_exactly_the_present_nodes();
  }
}

TEST_F(HashTableTest, TakesUnderThirteenBytesANodeAndGivesThemBack) {
  const size_t when_empty = table.memory_bytes();
  for (size_t end = 2000; end <= kNodes; end += 2000) {
    set_present(0, end, true);
    EXPECT_LT(table.memory_bytes(), end * 13) << end;
  }
  set_present(0, kNodes, false);
  EXPECT_LT(table.memory_bytes(), when_empty * 3);
}

TEST_F(HashTableTest, ReplacesANodeWithAnotherOfTheSameKey) {
  set_present(0, 3000, true);
  NamedNode twin{.name = nodes[5].name};
  table.replace(table.hash(twin.name), &nodes[5], &twin);
  EXPECT_EQ(table.find(twin.name), &twin);
  EXPECT_EQ(table.size(), 3000);
}

TEST_F(HashTableTest, ScanVisitsLastingNodesExactlyOnceWhileTheTableGrows) {
  set_present(0, 500, true);
  size_t next = 500;
  scan_whole(10, [&] {
    const size_t end = std::min(kNodes, next + 100);
    set_present(std::exchange(next, end), end, true);
  });
  EXPECT_EQ(table.size(), kNodes);
  for (size_t at = 0; at < kNodes; ++at) {
    ASSERT_TRUE(nodes[at].visits == 1 || (at >= 500 && nodes[at].visits == 0)) << at;
  }
}

TEST_F(HashTableTest, ScanMissesNoLastingNodeWhileTheTableShrinksAndRegrows) {
  set_present(0, kNodes, true);
  size_t step = 0;
  scan_whole(60, [&] {
    const size_t slice = step % 4;
    set_present(200 + slice * 4950, 200 + (slice + 1) * 4950, step / 4 % 2 == 1);
    ++step;
  });
  EXPECT_GT(step, 16);
  for (size_t at = 0; at < 200; ++at) ASSERT_GE(nodes[at].visits, 1) << at;
}

TEST_F(HashTableTest, CanBeEmptiedInScanOrder) {
  set_present(0, kNodes, true);
  uint64_t cursor = 0;
  do {
    std::vector<NamedNode*> found;
    cursor = table.scan(cursor, 50, [&](NamedNode* node) { found.push_back(node); });
    EXPECT_LT(found.size(), 55);
    for (NamedNode* node : found) set_present(*node, false);
  } while (cursor != 0);
  EXPECT_EQ(table.size(), 0);
  expect_exactly_the_present_nodes();
}

TEST_F(HashTableTest, PicksEvenlyAmongSegmentsOfUnequalDepthAndFill) {
  // The lower half of the hash range keeps a fifth as many nodes as the upper.
  const auto is_low = [&](const NamedNode& node) { return table.hash(node.name) >> 63 == 0; };
  set_present(0, 4000, true);
  for (size_t at = 800; at < 4000; ++at) set_present(nodes[at], !is_low(nodes[at]));

  constexpr double kEach = 50;
  const auto count = static_cast<double>(table.size());
  for (size_t draw = 0; draw < table.size() * 50; ++draw) ++table.pick(random)->visits;
  double chi_squared = 0;
  for (const NamedNode& node : nodes) {
    if (node.present) chi_squared += (node.visits - kEach) * (node.visits - kEach) / kEach;
  }
  EXPECT_NEAR(chi_squared / count, 1, 0.15);
}

TEST(SlotTableTest, KeepsItemsWhoseHashesCrowdTheEndOfASegment) {
  std::vector<uint64_t> hashes(1500);
  for (size_t at = 0; at < hashes.size(); ++at) hashes[at] = ~uint64_t{0} - (at / 3 << 46);
  SlotTable table([](const void* item, uint64_t) { return *static_cast<const uint64_t*>(item); },
                  0);
  for (uint64_t& hash : hashes) table.insert(hash, &hash);
  for (uint64_t& hash : hashes) {
    ASSERT_EQ(table.find(hash, [&](void* item) { return item == &hash; }), &hash);
    table.erase(hash, &hash);
  }
  EXPECT_EQ(table.size(), 0);
}

}  // namespace
}  // namespace ebb
