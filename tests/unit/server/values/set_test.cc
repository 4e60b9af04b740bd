#include "server/values/set.h"

#include <gmock/gmock.h>

#include <set>
#include <vector>

#include "tests/unit/server/values/samples.h"

namespace ebb {
namespace {

std::vector<std::string> members_of(const Set& set) {
  std::vector<std::string> members;
  set.for_each([&](std::string_view member) { members.emplace_back(member); });
  return members;
}

Set set_of_integers(int count) {
  Set set;
  for (int member = 0; member < count; ++member) set.insert(std::to_string(member), {});
  return set;
}

// Integers that get wider as the steps go by.
std::string sample_integer(Random& random, int step) {
  const auto small = static_cast<int64_t>(random.below(60)) - 30;
  return std::to_string(small * (int64_t{1} << 16 * random.below(1 + step / 800)));
}

TEST(SetTest, AgreesWithAnOrderedSetUnderRandomChanges) {
  for (uint64_t seed = 0; seed < 8; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const EncodingLimits limits = sample_limits(seed);
    Set set;
    std::set<std::string> model;
    for (int step = 0; step < 3000; ++step) {
      const std::string member =
          seed >= 4 && step < 2500 ? sample_integer(random, step) : sample_text(random, 300);
      ASSERT_EQ(set.contains(member), model.contains(member));
      if (sample_growth(random, step, 600)) {
        ASSERT_EQ(set.insert(member, limits), model.insert(member).second);
      } else {
        ASSERT_EQ(set.erase(member), model.erase(member) == 1);
      }
      ASSERT_EQ(set.size(), model.size());
      if (step % 200 != 0 || model.empty()) continue;
      set = set.clone();
      const auto members = members_of(set);
      ASSERT_EQ(std::set(members.begin(), members.end()), model);
      set.pick(random,
               [&](std::string_view picked) { EXPECT_TRUE(model.contains(std::string(picked))); });
    }
  }
}

TEST(SetTest, KeepsIntegersAscendingAndOtherSpellingsApart) {
  Set set;
  for (const char* member : {"5", "-9223372036854775808", "70000", "-1"}) set.insert(member, {});
  EXPECT_EQ(set.encoding_name(), "intset");
  EXPECT_FALSE(set.contains("05"));
  EXPECT_TRUE(set.insert("+5", {}));
  EXPECT_EQ(set.encoding_name(), "listpack");
  EXPECT_THAT(members_of(set),
              testing::ElementsAre("-9223372036854775808", "-1", "5", "70000", "+5"));
}

TEST(SetTest, ChangesEncodingAtTheLimits) {
  EXPECT_EQ(set_of_integers(512).encoding_name(), "intset");
  EXPECT_EQ(set_of_integers(513).encoding_name(), "hashtable");
  const auto encoding_with = [](int integers, std::string_view word) {
    Set set = set_of_integers(integers);
    set.insert(word, {});
    return set.encoding_name();
  };
  EXPECT_EQ(encoding_with(127, "a"), "listpack");
  EXPECT_EQ(encoding_with(128, "a"), "hashtable");
  EXPECT_EQ(encoding_with(1, std::string(64, 'a')), "listpack");
  EXPECT_EQ(encoding_with(1, std::string(65, 'a')), "hashtable");
}

}  // namespace
}  // namespace ebb
