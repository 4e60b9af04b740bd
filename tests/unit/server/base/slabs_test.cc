#include "server/base/slabs.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <span>
#include <thread>
#include <vector>

#include "server/base/random.h"

namespace ebb {
namespace {

std::atomic<size_t> slabs_out = 0;

constexpr Slabs::SlabSource kCountingSource{[] {
                                              ++slabs_out;
                                              return std::aligned_alloc(Slabs::kSlabBytes,
                                                                        Slabs::kSlabBytes);
                                            },
                                            [](void* slab) {
                                              --slabs_out;
                                              std::free(slab);
                                            }};

// Allocates and releases at random, and checks that each block keeps what was written to it.
void churn_blocks(Slabs& slabs, uint64_t seed) {
  Random random(seed);
  std::vector<std::span<char>> blocks;
  const auto mark_of = [](std::span<char> block) {
    return static_cast<char>(reinterpret_cast<uintptr_t>(block.data()) / Slabs::kStep);
  };
  for (int step = 0; step < 60'000 || !blocks.empty(); ++step) {
    if (step < 60'000 && (blocks.empty() || random.below(3) > 0)) {
      const size_t bytes = 1 + random.below(Slabs::kLargestBlock);
      blocks.emplace_back(static_cast<char*>(slabs.allocate(bytes)), bytes);
      ASSERT_EQ(reinterpret_cast<uintptr_t>(blocks.back().data()) % Slabs::kStep, 0);
      std::ranges::fill(blocks.back(), mark_of(blocks.back()));
    } else {
      std::swap(blocks[random.below(blocks.size())], blocks.back());
      const std::span<char> block = blocks.back();
      ASSERT_EQ(std::ranges::count(block, mark_of(block)), block.size());
      slabs.release(block.data());
      blocks.pop_back();
    }
  }
}

TEST(Slabs, BlocksNeverOverlapAndAllSlabsGoBackWhicheverThreadsUseThem) {
  {
    Slabs slabs(kCountingSource);
    {
      const std::jthread other([&slabs] { churn_blocks(slabs, 1); });
      churn_blocks(slabs, 2);
    }
    EXPECT_EQ(slabs_out, Slabs::kLargestBlock / Slabs::kStep);  // one is kept of each size
  }
  EXPECT_EQ(slabs_out, 0);
}

TEST(Slabs, BlocksLieSideBySideAndGapsAreFilledBeforeASlabIsAdded) {
  Slabs slabs(kCountingSource);
  std::vector<void*> blocks(100'000);
  for (void*& block : blocks) block = slabs.allocate(56);
  const size_t needed = slabs_out;
  EXPECT_LT(needed * Slabs::kSlabBytes, blocks.size() * 57);

  for (size_t index = 0; index < blocks.size(); index += 2) slabs.release(blocks[index]);
  for (size_t index = 0; index < blocks.size(); index += 2) blocks[index] = slabs.allocate(49);
  EXPECT_EQ(slabs_out, needed);
  for (void* const block : blocks) slabs.release(block);
}

}  // namespace
}  // namespace ebb
