#include "server/values/list.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <vector>

#include "tests/unit/server/values/samples.h"

namespace ebb {
namespace {

using Items = std::vector<std::string>;

Items items_from(const List& list, size_t index, Direction direction) {
  Items items;
  list.walk(index, direction, [&](std::string_view item) {
    items.emplace_back(item);
    return true;
  });
  return items;
}

struct ListModel {
  void add(Random& random) {
    const std::string item =
        random.below(200) == 0 ? std::string(9000, 'b') : sample_text(random, 40);
    const uint64_t where = random.below(3);
    const size_t index = where == 0 ? 0 : where == 1 ? items.size() : random.below(items.size());
    list.insert(index, item, limits);
    items.insert(items.begin() + static_cast<ptrdiff_t>(index), item);
  }

  void shrink(Random& random) {
    const std::string item = sample_text(random, 40);
    const size_t count = std::min<size_t>(items.size(), random.below(4));
    const uint64_t action = random.below(3);
    if (action == 0) {
      const size_t index = random.below(items.size());
      list.replace(index, item, limits);
      items[index] = item;
      return;
    }
    const bool backward = random.below(2) == 0;
    if (backward) std::ranges::reverse(items);
    if (action == 1) {
      list.drop(backward ? ListEnd::kTail : ListEnd::kHead, count, limits);
      items.erase(items.begin(), items.begin() + static_cast<ptrdiff_t>(count));
    } else {
      size_t met = 0;
      const size_t removed =
          std::erase_if(items, [&](const auto& other) { return other == item && met++ < count; });
      const Direction direction = backward ? Direction::kBackward : Direction::kForward;
      EXPECT_EQ(list.remove(item, count, direction, limits), removed);
    }
    if (backward) std::ranges::reverse(items);
  }

  EncodingLimits limits;
  List list;
  Items items;
};

TEST(ListTest, AgreesWithAVectorUnderRandomChanges) {
  for (uint64_t seed = 0; seed < 8; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    ListModel model{.limits = sample_limits(seed)};
    auto& [limits, list, items] = model;
    for (int step = 0; step < 4000; ++step) {
      if (items.empty() || sample_growth(random, step, 1000)) {
        model.add(random);
      } else {
        model.shrink(random);
      }
      ASSERT_EQ(list.size(), items.size());
      if (items.empty()) continue;
      const auto index = static_cast<ptrdiff_t>(random.below(items.size()));
      ASSERT_EQ(list.at(index), items[index]);
      if (step % 50 != 0) continue;
      ASSERT_EQ(items_from(list, index, Direction::kForward),
                Items(items.begin() + index, items.end()));
      ASSERT_EQ(items_from(list, index, Direction::kBackward),
                Items(items.rend() - index - 1, items.rend()));
      if (step % 500 == 0) list = list.clone();
    }
    list.drop(ListEnd::kHead, list.size(), limits);
    EXPECT_LT(list.memory_bytes(), 128);
  }
}

size_t pushes_until_large(List& list, std::string_view item, const EncodingLimits& limits) {
  while (list.is_compact()) list.push(ListEnd::kTail, item, limits);
  return list.size();
}

TEST(ListTest, BecomesAQuicklistWhereARedisListpackWouldPassEightKilobytes) {
  List words;
  EXPECT_EQ(pushes_until_large(words, "12345678x", {}), 745);  // 11 bytes each, after 7
  EXPECT_EQ(words.encoding_name(), "quicklist");
  List numbers;
  EXPECT_EQ(pushes_until_large(numbers, "100", {}), 4093);  // 2 bytes each
}

TEST(ListTest, BecomesAListpackAgainAtHalfTheLimit) {
  const EncodingLimits limits{.list_max_listpack_size = 10};
  List list;
  EXPECT_EQ(pushes_until_large(list, "a", limits), 11);
  list.drop(ListEnd::kHead, 5, limits);
  EXPECT_EQ(list.encoding_name(), "quicklist");
  list.drop(ListEnd::kTail, 1, limits);
  EXPECT_EQ(list.encoding_name(), "listpack");
  EXPECT_EQ(items_from(list, 0, Direction::kForward), Items(5, "a"));
}

TEST(ListTest, LongListCostsLittleMoreThanItsItems) {
  List list;
  for (int count = 0; count < 50'000; ++count) list.push(ListEnd::kHead, "sixteen bytes...", {});
  EXPECT_GT(list.memory_bytes(), 50'000 * 18);
  EXPECT_LT(list.memory_bytes(), 50'000 * 19);
}

}  // namespace
}  // namespace ebb
