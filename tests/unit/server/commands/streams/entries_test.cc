#include <fmt/format.h>

#include "server/keyspace/keyspace.h"
#include "tests/unit/server/commands/collections/collection_test.h"

namespace ebb {
namespace {

TEST_P(CollectionTest, StreamIdsRiseWhateverTheClockSays) {
  play(R"(
    XADD s * a 1 => "1800000000000-0"
    XADD s * a 2 => "1800000000000-1"
    XADD s 1800000000000-1 a 3 => -ERR The ID specified in XADD is equal or smaller
    XADD s 5-* a 3 => -ERR The ID specified in XADD is equal or smaller
    XADD s 1900000000000-18446744073709551615 a 3
    XADD s 1900000000000-* a 4 => -ERR The ID specified in XADD is equal or smaller
    XADD s * a 4 => "1900000000001-0"
    XADD s 18446744073709551615-18446744073709551615 a 5
    XADD s * a 6 => -ERR The stream has exhausted the last possible ID
    forget
    XADD t 0-* a 1 => "0-1"
    log: XADD t 0-1 a 1
    events: xadd t
  )");
}

TEST_P(CollectionTest, AStreamCommandThatFailsCreatesNothing) {
  play(R"(
    XADD s 0-0 a 1 => -ERR The ID specified in XADD must be greater than 0-0
    XADD s 1-x a 1 => -ERR Invalid stream ID
    XADD s 18446744073709551616 a 1 => -ERR Invalid stream ID
    XADD s 1 a 1 b => -ERR wrong number of arguments for 'xadd'
    XADD s MAXLEN 1 LIMIT 5 1 a 1 => -ERR syntax error, LIMIT cannot be used without the special ~
    XADD s MAXLEN 1 MINID 1 1 a 1 => -ERR syntax error, MAXLEN and MINID
    XADD s NOMKSTREAM * a 1 => nil
    XGROUP CREATE s g x MKSTREAM => -ERR Invalid stream ID
    XTRIM s MAXLEN 0 => 0
    XDEL s 1 => 0
    XADD text * a 1 => -WRONGTYPE
    EXISTS s => 0
    log:
  )");
}

TEST_P(CollectionTest, StreamRangesRunBothWaysAndKeepEveryWordAsItWas) {
  play(R"(
    XADD s 1-5 a 007
    XADD s 2-0 a -9223372036854775808
    XADD s 2-1 b -0 a 4096
    XADD s 3-0 a ""
    XDEL s 2-0 2-0 9 => 1
    XRANGE s - 2 => [["1-5", ["a", "007"]], ["2-1", ["b", "-0", "a", "4096"]]]
    XREVRANGE s + (1-5 => [["3-0", ["a", ""]], ["2-1", ["b", "-0", "a", "4096"]]]
    XREVRANGE s (3-0 - COUNT 1 => [["2-1", ["b", "-0", "a", "4096"]]]
    XRANGE s 3 1 => []
    XRANGE s - + COUNT 0 => nil-array
    XRANGE s - (0-0 => -ERR invalid end ID for the interval
    SORT s => -WRONGTYPE
  )");
}

TEST_P(CollectionTest, AnEmptiedStreamStaysAndRemembersItsLastId) {
  play(R"(
    XADD s 7-7 a 1
    forget
    XDEL s 7-7 => 1
    events: xdel s
    TYPE s => stream
    COPY s t => 1
    XADD t 7-* a 1 => "7-8"
    XSETID s 7-6 => -ERR The ID specified in XSETID is smaller than current max_deleted_entry_id
    XSETID t 7-7 => -ERR The ID specified in XSETID is smaller than the target stream top item
    XSETID t 9-9 ENTRIESADDED 0 => -ERR The entries_added specified in XSETID is smaller
  )");
}

TEST_P(CollectionTest, ATrimIsLoggedAsTheLengthThatItLeft) {
  run("CONFIG SET stream-node-max-entries 3");
  for (int id = 1; id <= 12; ++id) run(fmt::format("XADD s {} a 1", id));
  play(R"(
    forget
    XTRIM s MAXLEN ~ 10 => 0
    XTRIM s MAXLEN ~ 0 LIMIT 5 => 3
    XTRIM s MINID ~ 9 => 3
    XTRIM s MINID 9 => 2
    log: XTRIM s MAXLEN 9; XTRIM s MAXLEN 6; XTRIM s MAXLEN 4
    forget
    XADD s MAXLEN ~ 2 13 a 1
    XADD s MAXLEN 9 14 a 1
    log: XADD s MAXLEN 4 13-0 a 1; XADD s 14-0 a 1
    events: xadd s; xtrim s; xadd s
  )");
}

TEST_P(CollectionTest, ATrimGoesPastABlockThatEndsWithADeletedHigherId) {
  play(R"(
    CONFIG SET stream-node-max-entries 2
    XADD s 1 a 1
    XADD s 9 a 1
    XDEL s 9
    XSETID s 9 MAXDELETEDID 0-1
    XSETID s 1 => OK
    XADD s 2 a 1
    XADD s 3 a 1
    XADD s 4 a 1
    XADD s 5 a 1
    XTRIM s MINID 5 => 4
    XRANGE s - + => [["5-0", ["a", "1"]]]
  )");
}

using StreamMemory = ServerTest;

TEST_F(StreamMemory, IsCompactAndAccountedForThroughEveryChange) {
  run("SET other 1");
  const auto data_bytes = [this] {
    return static_cast<int64_t>(data_set().keyspace.memory_bytes());
  };
  const int64_t before = data_bytes();
  for (int id = 1; id <= 1000; ++id) run(fmt::format("XADD s {} temperature {}", id, id % 90));
  EXPECT_LT(std::stoll(run("MEMORY USAGE s")), 16 * 1000);
  for (const char* const command :
       {"XGROUP CREATE s g 0", "XREADGROUP GROUP g c COUNT 500 STREAMS s >", "XACK s g 1 2 3",
        "XAUTOCLAIM s g d 0 -", "XDEL s 7 150", "XTRIM s MAXLEN 777", "XGROUP DELCONSUMER s g d",
        "RENAME s t", "COPY t s", "DEL t"}) {
    ASSERT_FALSE(run(command).starts_with('-')) << command;
  }
  constexpr int64_t kSlotBytes = 8;  // which the table already had
  EXPECT_EQ(data_bytes() - before + kSlotBytes, std::stoll(run("MEMORY USAGE s")));
  run("DEL s");
  EXPECT_EQ(data_bytes(), before);
}

}  // namespace
}  // namespace ebb
