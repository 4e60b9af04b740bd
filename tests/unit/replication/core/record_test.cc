#include "replication/core/record.h"

#include <gtest/gtest.h>

#include "replication/grpc/documents.h"

namespace ebb::replication {
namespace {

Record first_record() {
  const Process primary{{"one.example", 6379}, 11};
  return {.group_id = 5,
          .version = 1,
          .stamps = {100},
          .epoch = {1, UINT64_MAX},
          .primary = primary,
          .in_sync = {primary, {{"::1", 6380}, 12}},
          .timeout = Millis(1000),
          .members = {{primary.address, 26379}}};
}

TEST(Record, OnlyALaterVersionOfTheSameLineSupersedes) {
  const Record first = first_record();
  const Record second = first.successor(200);
  EXPECT_TRUE(second.supersedes(first));
  EXPECT_FALSE(first.supersedes(second));
  EXPECT_FALSE(second.supersedes(second));

  const Record after_restore = first.successor(201).successor(301);
  EXPECT_FALSE(after_restore.supersedes(second));

  Record stranger = second;
  stranger.group_id = 6;
  EXPECT_FALSE(stranger.supersedes(first));
}

TEST(Record, ANodeThatWasAwayForManyVersionsTakesThePresentOne) {
  Record latest = first_record();
  for (uint64_t stamp = 0; stamp < 2 * Record::kMaxStamps; ++stamp)
    latest = latest.successor(stamp);
  EXPECT_EQ(latest.stamps.size(), Record::kMaxStamps);
  EXPECT_TRUE(latest.supersedes(first_record()));
}

TEST(Record, AForcedOneSupersedesAnotherLine) {
  Record forced = first_record().successor(201).successor(301);
  forced.forced_version = forced.version;
  EXPECT_TRUE(forced.supersedes(first_record().successor(200)));
}

TEST(Record, SurvivesItsJsonForm) {
  const Record written = first_record().successor(UINT64_MAX - 1);
  const RecordPtr read = parse_record(format_record(written)).value();
  EXPECT_TRUE(read->descends_from(written) && written.descends_from(*read));
  EXPECT_EQ(read->epoch, written.epoch);
  EXPECT_EQ(read->in_sync, written.in_sync);
  EXPECT_EQ(read->members, written.members);
  EXPECT_EQ(read->timeout, written.timeout);
}

TEST(Record, NonsenseInEtcdIsRefused) {
  Record leaderless = first_record();
  leaderless.in_sync.erase(leaderless.in_sync.begin());
  Record unstamped = first_record();
  unstamped.stamps.clear();
  for (const std::string& text : {std::string("hello"), std::string("{}"),
                                  format_record(leaderless), format_record(unstamped)}) {
    EXPECT_FALSE(parse_record(text)) << text;
  }
}

}  // namespace
}  // namespace ebb::replication
