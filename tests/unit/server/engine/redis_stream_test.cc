// Turning a Redis's stream into batches, and finding one's place in it again.

#include "server/engine/redis_stream.h"

#include <gmock/gmock.h>

#include "replication/redis/bookmarks.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

using replication::Bookmarks;
using replication::Translation;
using testing::HasSubstr;

std::string encode_all(const Lines& commands) {
  std::string bytes;
  for (const std::string& command : commands) bytes += encode_command(command);
  return bytes;
}

class RedisStreamTest : public ServerTest {
 protected:
  RedisStream open(uint32_t database = 0) { return {process().commands, 4, database}; }

  std::string obstacle_in(const std::string& bytes) {
    const std::string before = encode_command("SET a 1");
    const Translation translation = open().translate(before + bytes + encode_command("SET b 2"));
    EXPECT_EQ(translation.payload, encode_command("SELECT 0") + before);
    EXPECT_LE(translation.stream_bytes, before.size() + encode_command("SELECT 4").size());
    return translation.obstacle ? "none" : translation.obstacle.error().message;
  }
};

TEST_F(RedisStreamTest, EveryPayloadSelectsItsDatabase) {
  RedisStream stream = open(2);
  EXPECT_EQ(stream.translate(encode_command("DEL a")).payload, encode_all({"SELECT 2", "DEL a"}));
  EXPECT_EQ(stream.translate(encode_command("SELECT 1")).database, 1);
  EXPECT_EQ(stream.translate(encode_command("DEL b")).payload, encode_all({"SELECT 1", "DEL b"}));
}

TEST_F(RedisStreamTest, PingsAndQuestionsCountButAreNotLogged) {
  const std::string bytes = encode_all({"PING", "REPLCONF GETACK *"});
  const Translation translation = open().translate(bytes);
  EXPECT_EQ(translation.stream_bytes, bytes.size());
  EXPECT_EQ(translation.payload, "");
  EXPECT_TRUE(translation.wants_acknowledgement);
}

TEST_F(RedisStreamTest, ATransactionStaysWholeWhereverItIsSplit) {
  const std::string bytes = encode_all({"MULTI", "INCR a", "SELECT 3", "INCR b", "EXEC"});
  for (size_t split = 0; split < bytes.size(); ++split) {
    RedisStream stream = open(1);
    const Translation first = stream.translate(bytes.substr(0, split));
    EXPECT_EQ(first.stream_bytes, 0);
    EXPECT_EQ(first.payload, "");
    EXPECT_EQ(first.database, 1);
    const Translation second = stream.translate(bytes.substr(split));
    EXPECT_EQ(second.stream_bytes, bytes.size());
    EXPECT_EQ(second.payload, encode_command("SELECT 1") + bytes);
    EXPECT_EQ(second.database, 3);
  }
}

TEST_F(RedisStreamTest, StopsBeforeWhatCannotBeApplied) {
  EXPECT_EQ(obstacle_in(encode_all({"MULTI", "DEL a", "JSON.SET k $ 1", "EXEC"})),
            R"(it sent "JSON.SET" "k": Ebb cannot apply this command)");
  for (const char* command : {"SHUTDOWN", "SET k", "EXEC", "EVAL x 0"}) {
    EXPECT_THAT(obstacle_in(encode_command(command)), HasSubstr("Ebb")) << command;
  }
  for (const char* command : {"SELECT 4", "MOVE k 4", "SWAPDB 0 4", "COPY a b REPLACE DB 4"}) {
    EXPECT_THAT(obstacle_in(encode_command(command)), HasSubstr("`databases` is 4")) << command;
  }
  EXPECT_THAT(obstacle_in(encode_command("RESTORE k 0 nonsense")), HasSubstr("checksum"));
  EXPECT_THAT(obstacle_in(encode_command("SELECT -1")), HasSubstr("malformed"));
  EXPECT_THAT(obstacle_in("*1\r\n?3\r\n"), HasSubstr("not a command"));
  EXPECT_THAT(obstacle_in(encode_command(R"("A\r\nB")")), HasSubstr(R"("A\r\nB")"));
}

constexpr Epoch kSomeEpoch{1, 7};

TEST(BookmarksTest, ResumesOnlyFromTheEndOfABatchThatItKnows) {
  Bookmarks marks;
  marks.add({kSomeEpoch, {100}}, {1000, 0});
  marks.add({kSomeEpoch, {150}}, {1030, 2});
  marks.add({kSomeEpoch, {150}}, {1044, 2});
  marks.add({kSomeEpoch, {200}}, {1080, 3});
  EXPECT_EQ(marks.redis_offset({99}), 0);
  EXPECT_EQ(marks.redis_offset({199}), 1044);

  const auto place = marks.rewind({kSomeEpoch, {150}});
  ASSERT_TRUE(place);
  EXPECT_EQ(place->offset, 1044);
  EXPECT_EQ(place->database, 2);
  EXPECT_EQ(marks.redis_offset({200}), 1044);
  EXPECT_FALSE(marks.rewind({{2, 8}, {150}}));
  EXPECT_EQ(marks.redis_offset({200}), 0);
}

TEST(BookmarksTest, UnderstatesWhatItHasForgotten) {
  Bookmarks marks;
  for (uint64_t number = 1; number <= Bookmarks::kMostKept + 5; ++number) {
    marks.add({kSomeEpoch, {number}}, {number, 0});
  }
  EXPECT_EQ(marks.redis_offset({6}), 1);
  EXPECT_EQ(marks.redis_offset({7}), 7);
}

}  // namespace
}  // namespace ebb
