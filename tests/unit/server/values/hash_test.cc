#include "server/values/hash.h"

#include <gtest/gtest.h>

#include <map>

#include "tests/unit/server/values/samples.h"

namespace ebb {
namespace {

using Fields = std::map<std::string, std::string>;

Fields fields_of(const Hash& hash) {
  Fields fields;
  hash.for_each([&](std::string_view field, std::string_view value) {
    EXPECT_TRUE(fields.emplace(field, value).second);
  });
  return fields;
}

TEST(HashTest, AgreesWithAMapUnderRandomChanges) {
  for (uint64_t seed = 0; seed < 8; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const EncodingLimits limits = sample_limits(seed);
    Hash hash;
    Fields model;
    for (int step = 0; step < 3000; ++step) {
      const std::string field = sample_text(random, 300);
      ASSERT_EQ(hash.find(field).value_or("none"), model.contains(field) ? model[field] : "none");
      if (sample_growth(random, step, 750)) {
        const std::string value = sample_text(random, 1000);
        ASSERT_EQ(hash.set(field, value, limits), model.insert_or_assign(field, value).second);
      } else {
        ASSERT_EQ(hash.erase(field), model.erase(field) == 1);
      }
      ASSERT_EQ(hash.size(), model.size());
      if (step % 200 != 0 || model.empty()) continue;
      hash = hash.clone();
      ASSERT_EQ(fields_of(hash), model);
      hash.pick(random, [&](std::string_view picked, std::string_view value) {
        EXPECT_EQ(model.at(std::string(picked)), value);
      });
    }
  }
}

TEST(HashTest, BecomesATablePastEitherLimitAndStaysOne) {
  Hash many;
  for (int field = 0; field < 512; ++field) many.set(std::to_string(field), "v", {});
  EXPECT_EQ(many.encoding_name(), "listpack");
  many.set("one more", "v", {});
  many.erase("one more");
  EXPECT_EQ(many.encoding_name(), "hashtable");

  Hash wide;
  wide.set("f", std::string(64, 'v'), {});
  EXPECT_EQ(wide.encoding_name(), "listpack");
  wide.set("f", std::string(65, 'v'), {});
  EXPECT_EQ(wide.encoding_name(), "hashtable");
}

TEST(HashTest, EightShortFieldsTakeOneSmallBlock) {
  Hash hash;
  for (int field = 0; field < 8; ++field) {
    hash.set("field" + std::to_string(field), "ten bytes.", {});
  }
  EXPECT_TRUE(hash.is_compact());
  EXPECT_LE(hash.memory_bytes(), 160);
}

TEST(HashTest, MemoryFollowsTheValuesOfALargeHash) {
  Hash hash;
  hash.set("kept", std::string(100, 'v'), {});
  const size_t before = hash.memory_bytes();
  hash.set("f", "short", {});
  hash.set("f", std::string(10'000, 'v'), {});
  EXPECT_GT(hash.memory_bytes(), before + 10'000);
  hash.erase("f");
  EXPECT_EQ(hash.memory_bytes(), before);
}

}  // namespace
}  // namespace ebb
