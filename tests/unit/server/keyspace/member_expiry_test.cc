// Member deadlines as a mechanism. These tests use no type's own commands, and run for every type
// whose row declares member deadlines.

#include "server/keyspace/member_expiry.h"

#include <fmt/core.h>

#include <map>
#include <set>

#include "server/commands/collections/live_view.h"
#include "server/keyspace/entry_buffer.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

using DeadlinesByMember = std::map<std::string, Deadline>;

struct MemberCollector final : SnapshotSink {
  Status start(const SnapshotPoint& point) override {
    announced_deadlines = point.has_member_deadlines;
    return {};
  }
  Status begin(const EntryHeader& header) override {
    first_deadline = header.first_member_deadline;
    return {};
  }
  Status add(const Element& element) override {
    members.emplace(element.text, element.deadline);
    last_score = element.score;
    return {};
  }
  Status end() override { return {}; }

  bool announced_deadlines = false;
  Deadline first_deadline;
  DeadlinesByMember members;
  double last_score = 0;
};

std::vector<ValueType> types_with_member_deadlines() {
  std::vector<ValueType> types;
  for_each_type([&types]<typename Row>(Row) {
    if (MemberDeadlinesRow<Row>) types.push_back(Row::kType);
  });
  return types;
}

class MemberExpiryTest : public ServerTest, public testing::WithParamInterface<ValueType> {
 protected:
  MemberExpiryTest() {
    with_row([this]<typename Row>(Row) { names_ = Row::kMemberExpiry; });
    record_events();
  }

  template <typename Visit>
  static void with_row(Visit visit) {
    visit_type(GetParam(), [&visit]<typename Row>([[maybe_unused]] Row row) {
      if constexpr (MemberDeadlinesRow<Row>) visit(row);
    });
  }

  Keyspace& keyspace() { return data_set().keyspace; }
  UnixTime after(int64_t millis) const { return unix_time(now_millis() + millis); }
  std::string deletion(std::string_view members) const {
    return fmt::format("{} k {}", names_.delete_command, members);
  }
  std::string expired_event() const { return fmt::format("{} k", names_.event.name); }

  // Creates the key `k` as a command would that adds members together with their deadlines.
  void create(const DeadlinesByMember& members) {
    with_row([&]<typename Row>(Row) {
      WriteKey key(keyspace(), 0, "k");
      key.edit<typename Row::Value>(kNoEvent, [&](auto& value) {
        LoadContext context{.limits = keyspace().limits()};
        for (const auto& [name, deadline] : members) {
          EXPECT_TRUE(Row::load(value, {.text = name, .value = "", .deadline = deadline}, context));
        }
        return members.size();
      });
    });
    run("PING");  // the end of a turn sets the expiry timer
    take_log();
    take_events();
  }

  const Entry* stored() { return keyspace().database(0).table().find("k"); }

 private:
  MemberExpiryNames names_;
};

TEST_P(MemberExpiryTest, APrimaryDeletesMembersOnTimeAndTheKeyWithTheLast) {
  create({{"a", after(10)}, {"b", after(20)}, {"c", after(20)}});
  EXPECT_EQ(keyspace().next_deadline(), after(10));
  advance(10);
  EXPECT_EQ(take_log(), Lines{});
  advance(1);
  EXPECT_EQ(take_log(), Lines{deletion("a")});
  EXPECT_EQ(take_events(), Lines{expired_event()});
  advance(10);
  EXPECT_EQ(take_log(), Lines{deletion("b c")});
  EXPECT_EQ(take_events(), (Lines{expired_event(), "del k"}));
  EXPECT_EQ(info("expired_subkeys"), "3");
  EXPECT_EQ(stored(), nullptr);
  EXPECT_FALSE(has_member_deadlines(keyspace()));
}

TEST_P(MemberExpiryTest, ABacklogGoesInBoundedBatches) {
  DeadlinesByMember members{{"stays", std::nullopt}};
  for (int number = 0; number < 600; ++number) members[std::to_string(number)] = after(10);
  create(members);
  advance(11);
  EXPECT_EQ(take_log().size(), 3);
  EXPECT_EQ(info("expired_subkeys"), "600");
  EXPECT_EQ(stored()->element_count(), 1);
  EXPECT_EQ(stored()->member_deadlines(), nullptr);
}

TEST_P(MemberExpiryTest, AReplicaHidesMembersAndCountsThemWhenTheirDeletionComes) {
  create({{"a", after(10)}, {"b", after(20)}, {"c", after(20)}});
  become_replica();
  advance(11);
  EXPECT_EQ(run("EXISTS k"), "1");
  EXPECT_EQ(MemberExpiry(keyspace(), 0).count_hidden(*stored()->member_deadlines()), 1);
  EXPECT_EQ(stored()->element_count(), 3);

  ASSERT_TRUE(apply({deletion("a")}));
  EXPECT_EQ(take_events(), Lines{expired_event()});
  ASSERT_TRUE(apply({deletion("b")}));  // a client's deletion, since `b` is not due
  EXPECT_NE(take_events(), Lines{expired_event()});
  EXPECT_EQ(info("expired_subkeys"), "1");

  advance(10);
  EXPECT_EQ(run("EXISTS k"), "0");
  ASSERT_TRUE(apply({"DEL k"}));
  EXPECT_EQ(take_events(), (Lines{expired_event(), "del k"}));
  EXPECT_EQ(info("expired_subkeys"), "2");
}

TEST_P(MemberExpiryTest, ASnapshotHasTheDeadlinesButNoDueMember) {
  const DeadlinesByMember live{{"b", after(1000)}, {"c", std::nullopt}};
  DeadlinesByMember members = live;
  members["a"] = after(10);
  create(members);
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  advance(11);
  MemberCollector snapshot;
  off_engine([&] { EXPECT_TRUE(node().host.snapshots().produce(snapshot, {})); });
  EXPECT_TRUE(snapshot.announced_deadlines);
  EXPECT_EQ(snapshot.first_deadline, live.at("b"));
  EXPECT_EQ(snapshot.members, live);
}

TEST_P(MemberExpiryTest, DeadlinesSurviveACopyAndAFile) {
  create({{"a", after(10)}, {"b", std::nullopt}});
  EXPECT_EQ(client().run_words({"RESTORE", "restored", "0", client().run_for_text("DUMP k")}),
            "OK");
  EXPECT_EQ(run("COPY k copied"), "1");
  advance(11);
  EXPECT_EQ(info("expired_subkeys"), "3");
  EXPECT_EQ(run("DBSIZE"), "3");
}

INSTANTIATE_TEST_SUITE_P(Table, MemberExpiryTest, testing::ValuesIn(types_with_member_deadlines()),
                         [](const auto& row) { return std::string(type_name(row.param)); });

TEST(MemberDeadlinesOfOtherTypes, ASnapshotsBufferKeepsBothAScoreAndADeadline) {
  EntryBuffer buffer(0);
  ASSERT_TRUE(buffer.add({.text = "m", .score = 1.5, .deadline = unix_time(7)}));
  MemberCollector replayed;
  ASSERT_TRUE(buffer.replay(replayed));
  EXPECT_EQ(replayed.members, (DeadlinesByMember{{"m", unix_time(7)}}));
  EXPECT_EQ(replayed.last_score, 1.5);
}

struct ExpiringSortedSet : SortedSet {
  const MemberDeadlines* deadlines() const { return &member_deadlines; }
  MemberDeadlines member_deadlines;
};

TEST(MemberDeadlinesOfOtherTypes, AViewShowsNoDueMemberWhetherFewOrMostAreDue) {
  ExpiringSortedSet stored;
  for (int number = 0; number < 10; ++number) {
    stored.set(std::to_string(number), number, {});
    stored.member_deadlines.set(std::to_string(number), unix_time(number), {});
  }
  Random random(1);
  for (const int due : {2, 8}) {
    const LiveView<ExpiringSortedSet> view(stored, due, unix_time(due));
    std::set<double> live;
    for (int number = due; number < 10; ++number) live.insert(number);
    std::set<double> walked;
    view.for_each([&](std::string_view /*member*/, double score) { walked.insert(score); });
    std::set<double> picked;
    for (int draw = 0; draw < 200; ++draw) {
      view.pick(random, [&](std::string_view /*member*/, double score) { picked.insert(score); });
    }
    EXPECT_EQ(walked, live);
    EXPECT_EQ(picked, live);
    EXPECT_EQ(view.size(), live.size());
    EXPECT_EQ(view.find("1"), std::nullopt);
    EXPECT_EQ(view.find("9"), 9);
  }
}

}  // namespace
}  // namespace ebb
