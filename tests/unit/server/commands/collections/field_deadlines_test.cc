// The commands and rules of docs/hash-fields.md, as far as one node shows them.

#include <fmt/core.h>

#include <atomic>
#include <semaphore>
#include <thread>

#include "server/keyspace/keyspace.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

class FieldDeadlines : public ServerTest {
 protected:
  FieldDeadlines() {
    run("HSET h a 1 b 2 c 3");
    forget_effects();
  }

  void forget_effects() {
    take_log();
    record_events();
    take_events();
  }
  std::string logged_deadline(int64_t lifetime, std::string_view fields) {
    return fmt::format("HPEXPIREAT h {} FIELDS {}", now_millis() + lifetime, fields);
  }
  // Leaves `fields` of `h` due but still stored, with the periodic cycle off.
  void leave_due(std::string_view fields) {
    run("DEBUG SET-ACTIVE-EXPIRE 0");
    run(fmt::format("HPEXPIRE h 10 FIELDS {}", fields));
    advance(11);
    forget_effects();
  }
  // Adds the fields f0, f1... to `h`, and returns their count and names.
  std::string add_fields(int count, std::string_view value = "v") {
    std::string pairs;
    std::string names = std::to_string(count);
    for (int field = 0; field < count; ++field) {
      pairs += fmt::format(" f{} {}", field, value);
      names += fmt::format(" f{}", field);
    }
    run("HSET h" + pairs);
    return names;
  }
  void expect_only_b_and_c() {
    EXPECT_EQ(run("HMGET h a b"), R"([nil, "2"])");
    EXPECT_EQ(run("HGET h a"), "nil");
    EXPECT_EQ(run("HEXISTS h a"), "0");
    EXPECT_EQ(run("HSTRLEN h a"), "0");
    EXPECT_EQ(run("HTTL h FIELDS 2 a b"), "[-2, -1]");
    EXPECT_EQ(run("HLEN h"), "2");
    EXPECT_EQ(run("HKEYS h"), R"(["b", "c"])");
    EXPECT_EQ(run("HSCAN h 0"), R"(["0", ["b", "2", "c", "3"]])");
    EXPECT_EQ(run("HRANDFIELD h 9"), R"(["b", "c"])");
    EXPECT_EQ(run("HRANDFIELD h -100").find('a'), std::string::npos);
    EXPECT_EQ(run("HRANDFIELD h -2000").find('a'), std::string::npos);
    EXPECT_EQ(run("SORT_RO names BY nosort GET *->a GET *->b"), R"([nil, "2"])");
    EXPECT_EQ(take_log(), Lines{});
    EXPECT_EQ(take_events(), Lines{});
  }
};

TEST_F(FieldDeadlines, EachFieldGetsItsOwnAnswerAndOnlyChangesAreLogged) {
  EXPECT_EQ(run("HEXPIRE h 100 FIELDS 2 a z"), "[1, -2]");
  EXPECT_EQ(run("HPEXPIRE h 1001 NX FIELDS 2 a b"), "[0, 1]");
  EXPECT_EQ(run("HEXPIRE h 50 GT FIELDS 2 a c"), "[0, 0]");
  EXPECT_EQ(run("HTTL h FIELDS 4 a b c z"), "[100, 2, -1, -2]");
  EXPECT_EQ(run("HPEXPIRETIME h FIELDS 1 b"), fmt::format("[{}]", now_millis() + 1001));
  EXPECT_EQ(run("HPERSIST h FIELDS 3 a c z"), "[1, -1, -2]");
  EXPECT_EQ(run("HEXPIREAT h 0 XX FIELDS 2 a b"), "[0, 2]");
  EXPECT_EQ(run("HEXPIRE absent 1 FIELDS 2 a b"), "[-2, -2]");
  EXPECT_EQ(take_log(), (Lines{logged_deadline(100'000, "1 a"), logged_deadline(1001, "1 b"),
                               "HPERSIST h FIELDS 3 a c z", "HDEL h b"}));
  EXPECT_EQ(take_events(), (Lines{"hexpire h", "hexpire h", "hpersist h", "hdel h"}));
}

TEST_F(FieldDeadlines, BadInputChangesNothing) {
  EXPECT_EQ(run("HEXPIRE h -1 FIELDS 1 a"), "-ERR invalid expire time, must be >= 0");
  EXPECT_EQ(run("HPEXPIREAT h 70368744177664 FIELDS 1 a"),
            "-ERR invalid expire time in 'hpexpireat' command");
  EXPECT_EQ(run("HEXPIRE h 9223372036854775807 FIELDS 1 a"),
            "-ERR invalid expire time in 'hexpire' command");
  EXPECT_EQ(run("HEXPIRE h 1 XX GT FIELDS 1 a"),
            "-ERR Mandatory argument FIELDS is missing or not at the right position");
  EXPECT_EQ(run("HEXPIRE h 1 FIELDS 0 a"), "-ERR Parameter `numFields` should be greater than 0");
  EXPECT_EQ(run("HTTL h FIELDS x a"), "-ERR Number of fields must be a positive integer");
  EXPECT_EQ(run("HPERSIST h FIELDS 2 a"),
            "-ERR The `numfields` parameter must match the number of arguments");
  EXPECT_EQ(take_log(), Lines{});
  run("SET text v");
  for (const char* const command : {"HEXPIRE text -1 FIELDS 1 a", "HPERSIST text FIELDS 2 a"}) {
    EXPECT_TRUE(run(command).starts_with("-WRONGTYPE")) << command;
  }
}

TEST_F(FieldDeadlines, AFieldLivesThroughItsDeadlineAndTheLastTakesTheKey) {
  run("HPEXPIRE h 700 FIELDS 1 a");
  run("HPEXPIRE h 800 FIELDS 2 b c");
  forget_effects();
  advance(700);
  EXPECT_EQ(run("HPTTL h FIELDS 1 a"), "[0]");
  advance(1);
  EXPECT_EQ(take_events(), Lines{"hexpired h"});
  advance(100);
  EXPECT_EQ(take_events(), (Lines{"hexpired h", "del h"}));
  EXPECT_EQ(take_log(), (Lines{"HDEL h a", "HDEL h b c"}));
  EXPECT_EQ(info("expired_subkeys"), "3");
  EXPECT_EQ(info("expired_keys"), "0");
}

TEST_F(FieldDeadlines, SettingAFieldClearsItsDeadlineAndAddingToItDoesNot) {
  run("HEXPIRE h 9 FIELDS 3 a b c");
  take_log();
  run("HSET h a 1");
  run("HINCRBY h b 1");
  run("HINCRBYFLOAT h c 0.5");
  EXPECT_EQ(run("HTTL h FIELDS 3 a b c"), "[-1, 9, 9]");
  EXPECT_EQ(take_log(), (Lines{"HSET h a 1", "HINCRBY h b 1", "MULTI", "HSET h c 3.5",
                               logged_deadline(9000, "1 c"), "EXEC"}));
}

TEST_F(FieldDeadlines, AHashThatLosesItsLastDeadlineIsAsItWas) {
  const std::string bytes = run("MEMORY USAGE h");
  const size_t all_bytes = data_set().keyspace.memory_bytes();
  run("HEXPIRE h 9 FIELDS 1 a");
  EXPECT_EQ(run("OBJECT ENCODING h"), R"("listpackex")");
  EXPECT_NE(run("MEMORY USAGE h"), bytes);
  run("HPERSIST h FIELDS 1 a");
  EXPECT_EQ(run("OBJECT ENCODING h"), R"("listpack")");
  EXPECT_EQ(run("MEMORY USAGE h"), bytes);
  EXPECT_EQ(data_set().keyspace.memory_bytes(), all_bytes);
}

TEST_F(FieldDeadlines, TheDeletionIsLoggedAheadOfTheCommandThatFoundTheField) {
  leave_due("1 a");
  EXPECT_EQ(run("HINCRBY h a 5"), "5");
  EXPECT_EQ(take_log(), (Lines{"HDEL h a", "HINCRBY h a 5"}));
  run("RPUSH names h");
  leave_due("1 b");
  run("SORT names BY nosort GET *->b STORE out");
  EXPECT_EQ(take_log(), (Lines{"HDEL h b", "SORT names BY nosort GET *->b STORE out"}));
}

TEST_F(FieldDeadlines, AHashWhoseFieldsAreAllDueIsAbsentToWrites) {
  run("EXPIRE h 100");
  leave_due("3 a b c");
  EXPECT_EQ(run("KEYS *"), "[]");
  EXPECT_EQ(run("RPUSH h item"), "1");
  EXPECT_EQ(run("TTL h"), "-1");
  EXPECT_EQ(take_log(), (Lines{"HDEL h a b c", "RPUSH h item"}));
}

TEST_F(FieldDeadlines, ACommandDeletesOnlyABatchOfABacklogAndTheFieldsThatItNames) {
  leave_due(add_fields(2000));
  EXPECT_EQ(run("HSETNX h f999 new"), "1");
  EXPECT_EQ(info("expired_subkeys"), "257");
  EXPECT_EQ(take_log().at(1), "HDEL h f999");
  EXPECT_EQ(run("HLEN h"), "4");
  EXPECT_EQ(client().run_for_list("HRANDFIELD h 9").size(), 4);
  run("DEBUG SET-ACTIVE-EXPIRE 1");
  advance(1);
  EXPECT_EQ(info("expired_subkeys"), "2000");
}

TEST_F(FieldDeadlines, ALargeHashThatIsAllDueGoesAsOneKey) {
  run("DEL h");
  run("HPEXPIRE h 10 FIELDS " + add_fields(2000));
  forget_effects();
  advance(11);
  EXPECT_EQ(take_log(), Lines{"DEL h"});
  EXPECT_EQ(take_events(), (Lines{"hexpired h", "del h"}));
  EXPECT_EQ(info("expired_subkeys"), "2000");
}

TEST_F(FieldDeadlines, AReplicaHidesDueFieldsUntilTheHdelComes) {
  run("RPUSH names h");
  run("HPEXPIRE h 10 FIELDS 1 a");
  become_replica();
  forget_effects();
  advance(11);
  expect_only_b_and_c();
  run("CONFIG SET replica-serve-expired yes");
  EXPECT_EQ(run("HGET h a"), R"("1")");
  ASSERT_TRUE(apply({"HDEL h a", "HDEL h b"}));
  EXPECT_EQ(take_events(), (Lines{"hexpired h", "hdel h"}));
}

TEST_F(FieldDeadlines, AReplicaHidesAHashWhoseFieldsAreAllDue) {
  run("HPEXPIRE h 10 FIELDS 3 a b c");
  become_replica();
  forget_effects();
  advance(11);
  EXPECT_EQ(run("EXISTS h"), "0");
  EXPECT_EQ(run("SCAN 0"), R"(["0", []])");
  EXPECT_EQ(run("RANDOMKEY"), "nil");
  EXPECT_EQ(run("DBSIZE"), "1");
  ASSERT_TRUE(apply({"DEL h"}));
  EXPECT_EQ(take_events(), (Lines{"hexpired h", "del h"}));
}

TEST_F(FieldDeadlines, NothingIsDueWhileALogIsApplied) {
  become_replica();
  ASSERT_TRUE(apply({"HPEXPIREAT h 5 FIELDS 3 a b c", "HINCRBY h a 5", "HPERSIST h FIELDS 1 a"}));
  EXPECT_EQ(run("HGETALL h"), R"(["a", "6"])");
  EXPECT_EQ(run("HRANDFIELD h"), R"("a")");
  take_log();
  become_primary();
  EXPECT_EQ(take_log(), Lines{"HDEL h b c"});
}

TEST_F(FieldDeadlines, APausedPrimaryHidesThemAndDeletesThemAfterwards) {
  run("RPUSH names h");
  run("HPEXPIRE h 10 FIELDS 1 a");
  run("CLIENT PAUSE 1000 WRITE");
  forget_effects();
  advance(11);
  expect_only_b_and_c();
  advance(1000);
  EXPECT_EQ(take_log(), Lines{"HDEL h a"});
}

TEST_F(FieldDeadlines, AFieldThatFallsDueUnderWatchAbortsTheTransaction) {
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  run("HPEXPIRE h 10 FIELDS 1 a");
  run("WATCH h");
  advance(11);
  run("MULTI");
  EXPECT_EQ(run("EXEC"), "nil-array");
  run("WATCH h");
  run("MULTI");
  EXPECT_EQ(run("EXEC"), "[]");
}

TEST_F(FieldDeadlines, TheyTravelWithTheirHashAndFireWhereItIs) {
  run("HPEXPIRE h 10 FIELDS 1 a");
  const std::string payload = client().run_for_text("DUMP h");
  EXPECT_EQ(payload[payload.size() - 10], 12);
  EXPECT_EQ(client().run_words({"RESTORE", "restored", "0", payload}), "OK");
  for (const char* command : {"COPY h copied", "COPY h moved", "MOVE moved 1", "SWAPDB 1 2",
                              "EXPIRE h 99", "RENAME h renamed"}) {
    run(command);
  }
  advance(11);
  EXPECT_EQ(info("expired_subkeys"), "4");
  run("SELECT 2");
  EXPECT_EQ(run("HKEYS moved"), R"(["b", "c"])");
}

// Takes nothing until it is released.
class StalledSnapshot final : public SnapshotSink {
 public:
  std::binary_semaphore released{0};
  size_t fields = 0;
  bool has_member_deadlines = false;

 private:
  Status start(const SnapshotPoint& point) override {
    has_member_deadlines = point.has_member_deadlines;
    released.acquire();
    return {};
  }
  Status begin(const EntryHeader& /*header*/) override { return {}; }
  Status add(const Element& /*element*/) override {
    ++fields;
    return {};
  }
  Status end() override { return {}; }
};

TEST_F(FieldDeadlines, ASnapshotLeavesOutWhatWasDueAndIsNotWaitedForByWhatFallsDue) {
  add_fields(10, std::string(50'000, 'x'));
  run("HPEXPIRE h 100 FIELDS 1 b");
  leave_due("1 a");
  StalledSnapshot snapshot;
  std::atomic<bool> done = false;
  const std::jthread writer([&](const std::stop_token& stop) {
    EXPECT_TRUE(node().host.snapshots().produce(snapshot, stop));
    done = true;
  });
  loop().run_until([&] { return data_set().keyspace.snapshot() != nullptr; });
  run("DEBUG SET-ACTIVE-EXPIRE 1");
  run("HSET other f 1 g 2");
  run("HPEXPIRE other 150 FIELDS 1 f");
  EXPECT_EQ(take_log().at(0), "HDEL h a");
  advance(200);
  EXPECT_EQ(run("HGET h b"), "nil");
  EXPECT_EQ(take_log(), Lines{"HDEL other f"});

  snapshot.released.release();
  loop().run_until([&] { return done && data_set().keyspace.snapshot() == nullptr; });
  advance(2);
  EXPECT_EQ(take_log(), Lines{"HDEL h b"});
  EXPECT_EQ(snapshot.fields, 12);
  EXPECT_TRUE(snapshot.has_member_deadlines);
}

}  // namespace
}  // namespace ebb
