#include "server/values/elements.h"

#include <gtest/gtest.h>

#include <cmath>
#include <cstring>
#include <set>
#include <tuple>

namespace ebb {
namespace {

// Refuses every element after the first `room`.
struct CollectingSink : EntrySink {
  Status begin(const EntryHeader&) override { return failure("begin is the caller's"); }
  Status end() override { return failure("end is the caller's"); }
  Status add(const Element& element) override {
    if (++calls > room) return failure("full");
    elements.emplace(element.text, element.value, element.score);
    return {};
  }

  size_t room = SIZE_MAX;
  size_t calls = 0;
  std::set<std::tuple<std::string, std::string, double>> elements;
};

template <typename Collection>
class ElementsTest : public testing::Test {
 protected:
  Collection filled(int count, CollectingSink& record) {
    Collection collection;
    for (int at = 0; at < count; ++at) {
      const std::string text = "element " + std::to_string(at);
      const Element element{.text = text,
                            .value = std::is_same_v<Collection, Hash> ? "value" : "",
                            .score = std::is_same_v<Collection, SortedSet> ? at / 7.0 : 0};
      EXPECT_TRUE(add_element(collection, element, {}));
      EXPECT_TRUE(record.add(element));
    }
    return collection;
  }
};

using Collections = testing::Types<List, Hash, Set, SortedSet>;
TYPED_TEST_SUITE(ElementsTest, Collections);

TYPED_TEST(ElementsTest, WhatWasAddedIsWrittenEvenAfterRelocation) {
  for (const int count : {0, 3, 1000}) {
    CollectingSink added;
    TypeParam original = this->filled(count, added);
    EXPECT_EQ(original.is_compact(), count < 1000);
    TypeParam relocated;
    std::memcpy(static_cast<void*>(&relocated), static_cast<void*>(&original), sizeof original);
    new (&original) TypeParam;

    CollectingSink written;
    EXPECT_TRUE(write_elements(relocated, written));
    EXPECT_EQ(written.calls, count);
    EXPECT_EQ(written.elements, added.elements);
  }
}

TYPED_TEST(ElementsTest, WritingStopsAtTheFirstFailure) {
  CollectingSink added;
  CollectingSink small;
  small.room = 2;
  EXPECT_EQ(write_elements(this->filled(1000, added), small).error().message, "full");
  EXPECT_EQ(small.calls, 3);
}

TYPED_TEST(ElementsTest, OnlyAListTakesDuplicates) {
  for (const int count : {3, 1000}) {
    CollectingSink added;
    TypeParam collection = this->filled(count, added);
    EXPECT_EQ(add_element(collection, {.text = "element 1"}, {}),
              (std::is_same_v<TypeParam, List>));
  }
}

TEST(SortedSetElementsTest, ScoreThatIsNotANumberIsRefused) {
  SortedSet set;
  EXPECT_FALSE(add_element(set, {.text = "m", .score = NAN}, {}));
  EXPECT_TRUE(set.empty());
}

}  // namespace
}  // namespace ebb
