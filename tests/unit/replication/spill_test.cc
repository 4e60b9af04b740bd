#include "replication/runtime/spill.h"

#include <gtest/gtest.h>

#include "tests/support/memory_file_system.h"
#include "tests/unit/replication/batches.h"

namespace ebb::replication {
namespace {

class SpillTest : public testing::Test {
 protected:
  static constexpr size_t kSize = 300'000;

  void SetUp() override { ASSERT_TRUE(files.make_folder("data")); }

  void add(uint64_t first, uint64_t count) {
    for (uint64_t i = first; i < first + count; ++i) {
      ASSERT_TRUE(spill.add(patterned_batch(i * kSize, kSize)));
    }
  }
  bool holds(uint64_t index) {
    const Batches batches = spill.read(Offset{index * kSize}).value();
    return !batches.empty() && same_batch(*batches[0], *patterned_batch(index * kSize, kSize));
  }

  MemoryFileSystem files;
  Spill spill{files, "data/spill", 4 << 20};
};

TEST_F(SpillTest, GivesBackEachBatchAndLeavesNoFileBehind) {
  add(1, 10);
  for (uint64_t i = 0; i < 12; ++i) EXPECT_EQ(holds(i), i >= 1 && i <= 10) << i;
  EXPECT_TRUE(spill.read(Offset{kSize + 1}).value().empty());
  EXPECT_TRUE(files.list("data").value().empty());
}

TEST_F(SpillTest, AGapStartsANewRun) {
  add(0, 5);
  add(6, 1);
  EXPECT_FALSE(holds(0));
  EXPECT_TRUE(holds(6));
}

TEST_F(SpillTest, StaysWithinItsBound) {
  add(0, 18);
  EXPECT_FALSE(holds(0));
  EXPECT_TRUE(holds(17));
}

}  // namespace
}  // namespace ebb::replication
