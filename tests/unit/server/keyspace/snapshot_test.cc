#include <algorithm>
#include <atomic>
#include <semaphore>
#include <thread>

#include "server/keyspace/keyspace.h"
#include "server/node_link/log_writer.h"
#include "tests/unit/server/keyspace/snapshot_model.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

// Takes a snapshot, on a thread of its own, into the model's containers.
class Picture final : public SnapshotSink {
 public:
  struct Faults {
    bool stalled = false;  // it takes nothing until `unstall`
    size_t fail_after_entries = SIZE_MAX;
  };

  Picture(SnapshotSource& source, Faults faults)
      : faults_(faults), thread_([this, &source](const std::stop_token& stop) {
          outcome = source.produce(*this, stop);
          done = true;
        }) {}

  void unstall() { go_.release(); }

  SnapshotPoint point;
  ModelDatabases state{WriteModel::kDatabases};
  Status outcome;
  std::atomic<bool> done = false;

 private:
  Status start(const SnapshotPoint& start) override {
    point = start;
    if (faults_.stalled) go_.acquire();
    return {};
  }
  Status begin(const EntryHeader& header) override {
    if (faults_.fail_after_entries-- == 0) return failure("the disk is full");
    const auto [place, is_new] = state[header.database].try_emplace(std::string(header.key));
    if (!is_new) return failure("{} came twice", header.key);
    value_ = &place->second;
    value_->deadline = unix_millis(header.deadline.value_or(UnixTime()));
    header_ = header;
    return {};
  }
  Status add(const Element& element) override {
    const bool scored = header_.type == ValueType::kSortedSet;
    value_->elements.push_back(fmt::format("{}{}{}", element.text, element.value,
                                           scored ? fmt::format("{}", element.score) : ""));
    return {};
  }
  Status end() override {
    if (header_.type != ValueType::kList) std::ranges::sort(value_->elements);
    return value_->elements.size() == header_.element_count ? Status() : failure("a wrong count");
  }

  Faults faults_;
  std::binary_semaphore go_{0};
  EntryHeader header_;
  ModelValue* value_ = nullptr;
  std::jthread thread_;
};

class SnapshotTest : public ServerTest {
 protected:
  std::unique_ptr<Picture> start_snapshot(Picture::Faults faults = {}) {
    auto picture = std::make_unique<Picture>(node().host.snapshots(), faults);
    loop().run_until([&] { return picture->done || is_walking(); });
    return picture;
  }
  void finish(const Picture& picture) {
    loop().run_until([&] { return picture.done && !is_walking(); });
    loop().settle();
  }
  bool is_walking() { return data_set().keyspace.snapshot() != nullptr; }
  void add_large_list(const std::string& key) {
    for (int count = 0; count < 4; ++count) {
      client().run_words({"RPUSH", key, std::string(100'000, 'x')});
    }
  }
};

class SeededSnapshotTest : public SnapshotTest, public testing::WithParamInterface<int> {};

TEST_P(SeededSnapshotTest, ShowsTheStateAtItsStartWhateverIsWrittenMeanwhile) {
  WriteModel model(GetParam());
  for (int round = 0; round < 4; ++round) {
    for (int batch = 0; batch < 3; ++batch) {
      client().send_bytes(model.add_small_keys(3000));
      client().send_bytes(model.add_large_values());
    }
    const ModelDatabases expected = model.state();
    const LogPosition position = data_set().log.end();
    // A snapshot that is given up must leave the next one exact.
    const bool fails = round == 1;
    const auto picture = start_snapshot({.fail_after_entries = fails ? 500 : SIZE_MAX});
    ASSERT_TRUE(is_walking());
    for (int turn = 0; turn < 20 && is_walking(); ++turn) {
      for (int write = 0; write < 150; ++write) client().deliver(model.random_write());
      loop().run_turn();
    }
    finish(*picture);
    ASSERT_EQ(client().take_bytes().find("\n-"), std::string::npos);
    ASSERT_EQ(picture->outcome.has_value(), !fails);
    EXPECT_EQ(picture->point.position, position);
    EXPECT_TRUE(fails || picture->state == expected) << "round " << round;
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, SeededSnapshotTest, testing::Range(1, 13));

TEST_F(SnapshotTest, OnlyAWriteThatChangesALargeValueWaitsForIt) {
  for (const char* const key : {"changed", "deleted", "expiring"}) add_large_list(key);
  run("PEXPIRE expiring 10");
  const auto picture = start_snapshot({.stalled = true});
  TestClient& other = connect();
  EXPECT_EQ(run("RPUSH changed more"), "");
  EXPECT_EQ(other.run("LLEN changed"), "4");
  EXPECT_EQ(other.run("SET small 1"), "OK");
  EXPECT_EQ(other.run("DEL deleted"), "1");
  advance(11);
  EXPECT_EQ(other.run("DBSIZE"), "2");

  picture->unstall();
  finish(*picture);
  EXPECT_EQ(client().take(), "5");
  EXPECT_EQ(picture->state[0].size(), 3U);
  for (const auto& [key, value] : picture->state[0]) EXPECT_EQ(value.elements.size(), 4U) << key;
}

TEST_F(SnapshotTest, AStalledDiskHoldsWritersBeforeCopiesPileUpAndReadersNever) {
  constexpr int kKeys = 300;  // 30 MB
  const std::string value(100'000, 'x');
  for (int key = 0; key < kKeys; ++key) client().run_words({"SET", std::to_string(key), value});
  const auto picture = start_snapshot({.stalled = true});
  int overwritten = 0;
  while (overwritten < kKeys && run(fmt::format("SET {} new", overwritten)) == "OK") ++overwritten;
  EXPECT_LT(overwritten, kKeys / 2);
  EXPECT_EQ(connect().run("STRLEN 0"), "3");

  picture->unstall();
  finish(*picture);
  EXPECT_EQ(client().take(), "OK");
  EXPECT_EQ(picture->state[0].size(), size_t{kKeys});
  EXPECT_TRUE(picture->state[0]["0"].elements == Lines{value});
}

TEST_F(SnapshotTest, AReplicaDefersABatchThatChangesALargeValueAndKeepsAnswering) {
  add_large_list("large");
  become_replica();
  const auto picture = start_snapshot({.stalled = true});
  EXPECT_FALSE(apply({"SET first 1", "RPUSH large more"}));
  EXPECT_EQ(run("EXISTS first"), "0");
  picture->unstall();
  finish(*picture);
  EXPECT_EQ(run("LLEN large"), "5");
  EXPECT_EQ(picture->state[0]["large"].elements.size(), 4U);
}

TEST_F(SnapshotTest, APrimaryLogsTheExpiryOfWhatItLeavesOutAndAReplicaLeavesOutNothing) {
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  run("SET early 1 PX 10");
  run("SET late 1 PX 100");
  advance(50);
  take_log();
  auto picture = start_snapshot();
  finish(*picture);
  EXPECT_EQ(take_log(), Lines{"DEL early"});
  EXPECT_EQ(picture->point.position, data_set().log.end());
  EXPECT_EQ(picture->state[0].size(), 1U);

  become_replica();
  advance(100);
  picture = start_snapshot();
  finish(*picture);
  EXPECT_TRUE(picture->state[0].contains("late"));
}

TEST_F(SnapshotTest, ALoadCancelsASnapshot) {
  add_large_list("large");
  become_replica();
  const auto picture = start_snapshot({.stalled = true});
  off_engine([this] { node().host.data().begin_load(); });
  picture->unstall();
  finish(*picture);
  ASSERT_FALSE(picture->outcome);
  EXPECT_EQ(picture->outcome.error().message, "the data is being replaced");
}

}  // namespace
}  // namespace ebb
