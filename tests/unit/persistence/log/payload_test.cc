#include "persistence/log/payload.h"

#include <gmock/gmock.h>

#include "persistence/aof/annotation.h"

namespace ebb {
namespace {

// With shared values at the start, side by side, in the middle and at the end.
Payload payload_with_shared_values() {
  return {"abcd", {{0, 0, "01"}, {2, 0, "2"}, {5, 2, "345"}, {10, 4, "6"}}};
}

TEST(Payload, SharedValuesStandWhereTheyWereAdded) {
  const Payload payload = payload_with_shared_values();
  EXPECT_THAT(payload.pieces(), testing::ElementsAre("01", "2", "ab", "345", "cd", "6"));
  EXPECT_EQ(payload.text(), "012ab345cd6");
  EXPECT_EQ(payload.text(1, 6), "12ab34");
  EXPECT_EQ(payload.text(9, 6), "d6");
  EXPECT_EQ(payload.size(), 11);
}

TEST(Payload, APieceMayStartAnywhere) {
  const Payload payload = payload_with_shared_values();
  std::vector<std::string_view> pieces;
  for (size_t at = 0; at <= payload.size(); ++at) pieces.push_back(payload.piece_at(at));
  EXPECT_THAT(pieces, testing::ElementsAre("01", "1", "2", "ab", "b", "345", "45", "5", "cd", "d",
                                           "6", ""));
}

TEST(Payload, ItsChecksumDoesNotDependOnItsPieces) {
  const Batch shared{.payload = payload_with_shared_values()};
  const Batch whole{.payload = shared.payload.text()};
  EXPECT_EQ(Annotation::of(shared).checksum, Annotation::of(whole).checksum);
}

}  // namespace
}  // namespace ebb
