#include "replication/runtime/spill.h"

#include <gmock/gmock.h>

#include "persistence/files/shared_disk.h"
#include "tests/support/memory_file_system.h"
#include "tests/unit/replication/support/batches.h"

namespace ebb::replication {
namespace {

class SpillTest : public testing::Test {
 protected:
  static constexpr size_t kSize = 300'000;

  void SetUp() override { ASSERT_TRUE(files.make_folder("data")); }

  void add(uint64_t first, uint64_t count) {
    for (uint64_t i = first; i < first + count; ++i) {
      spill.add(patterned_batch(i * kSize, kSize));
    }
  }
  bool holds(uint64_t index) {
    const Batches batches = spill.read(Offset{index * kSize});
    return !batches.empty() && same_batch(*batches[0], *patterned_batch(index * kSize, kSize));
  }

  MemoryFileSystem files;
  SharedDisk disk{files};
  Folder folder{disk, "data"};
  Spill spill{"data", [this] { return disk.make_scratch(folder); }, 4 << 20};
};

TEST_F(SpillTest, GivesBackEachBatchAndLeavesNoFileBehind) {
  add(1, 10);
  for (uint64_t i = 0; i < 12; ++i) EXPECT_EQ(holds(i), i >= 1 && i <= 10) << i;
  EXPECT_TRUE(spill.read(Offset{kSize + 1}).empty());
  EXPECT_EQ(spill.loss(), std::nullopt);
  spill.clear();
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
  EXPECT_EQ(spill.loss(), "it has reached 4 MB");
}

TEST_F(SpillTest, GivesUpItsRunBeforeTheDiskIsFull) {
  files.set_capacity(4 << 20);
  add(0, 8);
  EXPECT_FALSE(holds(0));
  EXPECT_THAT(spill.loss(), testing::Optional(testing::HasSubstr("has only 2 MB left")));
  EXPECT_EQ(files.used_bytes(), 0U);
}

TEST_F(SpillTest, SaysSoWhenAnotherFileHasTakenItsSpace) {
  add(0, 8);
  files.set_capacity(files.used_bytes());
  EXPECT_TRUE(folder.replace("note", "text"));
  EXPECT_FALSE(holds(0));
  EXPECT_THAT(spill.loss(), testing::Optional(testing::HasSubstr("given up to make room")));
}

}  // namespace
}  // namespace ebb::replication
