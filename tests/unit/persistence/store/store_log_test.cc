// Appending, reading and cutting, on disks that work and disks that do not.

#include <atomic>
#include <thread>

#include "tests/unit/persistence/support/rig.h"

namespace ebb {
namespace {

class StoreLog : public ::testing::Test, public Rig {
 protected:
  ~StoreLog() override {
    gate.open();
    kill();
  }

  void start_with(FsyncPolicy policy) {
    options.tuning.fsync = policy;
    must(start());
    files->set_hook([this](const FileCall& call) -> Status {
      if (call.action == FileAction::kSync && call.path == kFirstIncrement) {
        ++syncs;
        if (stall_syncs) gate.pass();
        return fail_syncs ? disk_error() : Status();
      }
      return {};
    });
  }

  LogProgress wait_for_failure(bool failing) {
    return wait_for([&](const LogProgress& now) { return now.failure.has_value() == failing; });
  }

  void expect_all_survives(Crash crash) {
    const std::string written = data.text;
    EXPECT_OK(restart_after(crash));
    EXPECT_TRUE(data.text == written);
  }

  std::atomic<int> syncs = 0;
  std::atomic<bool> stall_syncs = false;
  std::atomic<bool> fail_syncs = false;
  Gate gate;
};

TEST_F(StoreLog, ACallerMayWriteWhatItHasQueuedItself) {
  start_with(FsyncPolicy::kNever);
  const BatchPtr batch = enqueue("a");
  EXPECT_TRUE(store->write_now(/*unless_syncing=*/true));
  EXPECT_EQ(store->progress().stored, batch->end().offset);
  expect_all_survives(Crash::kProcess);
}

TEST_F(StoreLog, ACallerLeavesALongQueueToTheStore) {
  start_with(FsyncPolicy::kNever);
  enqueue(std::string(1 << 20, 'a'));
  const BatchPtr small = enqueue("b");
  EXPECT_FALSE(store->write_now(/*unless_syncing=*/false));
  wait_for([&](const LogProgress& now) { return now.stored == small->end().offset; });
}

TEST_F(StoreLog, AfterASlowWriteCallersLeaveWritingToTheStore) {
  start_with(FsyncPolicy::kNever);
  files->set_hook([](const FileCall&) {
    std::this_thread::sleep_for(Millis(100));
    return Status();
  });
  enqueue("a");
  EXPECT_TRUE(store->write_now(/*unless_syncing=*/false));
  const BatchPtr next = enqueue("b");
  EXPECT_FALSE(store->write_now(/*unless_syncing=*/false));
  wait_for([&](const LogProgress& now) { return now.stored == next->end().offset; });
}

TEST_F(StoreLog, ACallerThatMustNotMeetAnFsyncLeavesTheWriteToTheStore) {
  start_with(FsyncPolicy::kAlways);
  stall_syncs = true;
  const BatchPtr first = append("a");
  gate.wait_for_arrival();
  const BatchPtr second = enqueue("b");
  EXPECT_FALSE(store->write_now(/*unless_syncing=*/true));
  wait_for([&](const LogProgress& now) { return now.written == second->end().offset; });
  EXPECT_EQ(store->progress().stored, first->offset);
}

TEST_F(StoreLog, AWriteThatFailsOnTheCallersThreadIsTriedAgainByTheStore) {
  start_with(FsyncPolicy::kNever);
  files->set_hook([](const FileCall&) -> Status { return disk_error(); });
  const BatchPtr batch = enqueue("a");
  store->write_now(/*unless_syncing=*/false);
  wait_for_failure(true);
  files->set_hook(nullptr);
  wait_for([&](const LogProgress& now) { return now.stored == batch->end().offset; });
  expect_all_survives(Crash::kProcess);
}

TEST_F(StoreLog, ARestartFindsTheDataTheHistoryAndTheTime) {
  must(start());
  write("a");
  const BatchPtr last = write("b", Epoch{5, 0xbeef});
  const LogHistory history = store->history();
  const LoadReport report = must(restart_after(Crash::kPowerCut));
  EXPECT_EQ(report.history, history);
  EXPECT_EQ(report.time, last->time);
  EXPECT_EQ(data.position, last->end());
  EXPECT_FALSE(report.imported);
}

TEST_F(StoreLog, ASecondStoreOnTheFolderIsRefused) {
  must(start());
  EXPECT_FAILS(Store::open(*files, clock, options), "/data is in use by another process");
}

TEST_F(StoreLog, ShortWritesLoseNothing) {
  files->set_longest_write(7);
  must(start());
  write("a");
  must(store->rewrite(data, {}));
  write("b");
  expect_all_survives(Crash::kPowerCut);
}

TEST_F(StoreLog, BatchesThatArriveDuringASyncShareTheNextOne) {
  start_with(FsyncPolicy::kAlways);
  stall_syncs = true;
  append("first");
  gate.wait_for_arrival();
  for (int count = 0; count < 50; ++count) append("more");
  const Offset end = store->end().offset;
  EXPECT_EQ(wait_for([&](const LogProgress& now) { return now.written == end; }).stored, Offset{});
  gate.open();
  wait_for([&](const LogProgress& now) { return now.stored == end; });
  EXPECT_EQ(syncs, 2);
}

TEST_F(StoreLog, UnderEverysecAStalledSyncHoldsUpNoWrite) {
  start_with(FsyncPolicy::kEverySecond);
  stall_syncs = true;
  write("a");
  gate.wait_for_arrival();
  const Offset end = write("b")->end().offset;
  EXPECT_EQ(store->progress().synced, Offset{});
  EXPECT_TRUE(store->status().syncing);
  gate.open();
  wait_for([&](const LogProgress& now) { return now.synced == end; });
}

TEST_F(StoreLog, UnderNoItSyncsOnlyWhenAsked) {
  start_with(FsyncPolicy::kNever);
  write("a");
  write("b");
  const Offset end = append("c")->end().offset;
  store->request_sync();
  wait_for([&](const LogProgress& now) { return now.synced == end; });
  EXPECT_LE(syncs, 2);
  expect_all_survives(Crash::kPowerCut);
}

TEST_F(StoreLog, ASlowDiskCongestsItUntilItCatchesUp) {
  start_with(FsyncPolicy::kAlways);
  stall_syncs = true;
  const std::string megabyte(1 << 20, 'x');
  for (int count = 0; count < 33; ++count) {
    EXPECT_EQ(store->congested(), count == 32);
    append(megabyte);
  }
  gate.open();
  wait_for([&](const LogProgress& now) { return now.stored == store->end().offset; });
  EXPECT_FALSE(store->congested());
}

TEST_F(StoreLog, AFailedSyncIsMadeGoodByWritingTheBytesAgain) {
  start_with(FsyncPolicy::kAlways);
  const Offset before = write("a")->end().offset;
  fail_syncs = true;
  const Offset end = append("b")->end().offset;
  EXPECT_EQ(wait_for_failure(true).stored, before);
  fail_syncs = false;
  EXPECT_EQ(wait_for_failure(false).stored, end);
  expect_all_survives(Crash::kPowerCut);
}

TEST_F(StoreLog, BytesLostByAFailedSyncNeverCountAsStoredUntilANewAofIsWritten) {
  start_with(FsyncPolicy::kAlways);
  files->lose_bytes_when_sync_fails();
  fail_syncs = true;
  append("a");
  wait_for_failure(true);
  fail_syncs = false;
  EXPECT_FAILS(store->flush(), "the system lost part of the AOF");
  EXPECT_EQ(store->progress().stored, Offset{});

  EXPECT_OK(store->set_append_only(false));
  EXPECT_OK(store->set_append_only(true));
  must(store->rewrite(data, {}));
  write("b");
  expect_all_survives(Crash::kPowerCut);
}

TEST_F(StoreLog, AFullDiskIsReportedWhileAcceptedBatchesStillFit) {
  must(start());
  write("a");
  files->set_capacity(files->used_bytes());
  while (!store->progress().failure) write(std::string(100'000, 'x'));
  EXPECT_THAT(*store->progress().failure, ::testing::HasSubstr("No space left"));
  files->set_capacity(UINT64_MAX);
  wait_for_failure(false);
  expect_all_survives(Crash::kPowerCut);
}

TEST_F(StoreLog, ABatchThatDoesNotFitIsWrittenOnceThereIsRoom) {
  must(start());
  const Offset before = write("a")->end().offset;
  files->set_capacity(files->used_bytes());
  const Offset end = append(std::string(2 << 20, 'x'))->end().offset;
  EXPECT_EQ(wait_for_failure(true).written, before);
  files->set_capacity(UINT64_MAX);
  wait_for([&](const LogProgress& now) { return now.stored == end && !now.failure; });
  expect_all_survives(Crash::kPowerCut);
}

TEST_F(StoreLog, ReadsFromAnyBatchAlsoAfterARestart) {
  must(start());
  std::vector<BatchPtr> batches;
  batches.reserve(60);
  for (size_t index = 0; index < 60; ++index) {
    batches.push_back(write(std::string(1 + index * 200, 'x')));
  }
  for (int round = 0; round < 2; ++round) {
    for (const BatchPtr& batch : batches) {
      const std::vector<BatchPtr> found = must(store->read(batch->offset, 1));
      ASSERT_EQ(found.size(), 1U);
      EXPECT_TRUE(found[0]->payload.text() == batch->payload.text() &&
                  found[0]->time == batch->time);
    }
    EXPECT_EQ(must(store->read({}, SIZE_MAX)).size(), batches.size());
    EXPECT_TRUE(must(store->read(store->end().offset, 100)).empty());
    EXPECT_FAILS(store->read({3}, 100), "no batch starts at offset 3");
    EXPECT_FAILS(store->read(store->end().offset + 1, 100), "not in the log's files");
    must(restart_after(Crash::kProcess));
  }
}

TEST_F(StoreLog, ACutIsDurableAndAnotherEpochCanFollow) {
  must(start());
  const BatchPtr kept = write("a");
  write("dropped", Epoch{2, 2});
  EXPECT_OK(store->cut(kept->end()));
  EXPECT_EQ(store->progress().stored, kept->end().offset);
  Rig after_power_cut(files->after(Crash::kPowerCut));
  EXPECT_EQ(must(after_power_cut.start()).history.end(), kept->end());

  must(store->load(data));
  EXPECT_EQ(data.text, kept->payload.text());
  write("b", Epoch{3, 3});
  expect_all_survives(Crash::kPowerCut);
}

TEST_F(StoreLog, ACutDropsWhatAFullDiskKeptQueued) {
  must(start());
  const BatchPtr kept = write("a");
  files->set_capacity(files->used_bytes());
  append(std::string(2 << 20, 'x'));
  wait_for_failure(true);
  EXPECT_OK(store->cut(kept->end()));
  EXPECT_EQ(must(restart_after(Crash::kPowerCut)).history.end(), kept->end());
}

TEST_F(StoreLog, ACutMustBeAtABatchOfThisLogAfterTheBase) {
  must(start());
  const BatchPtr first = write("a");
  write("b");
  must(store->rewrite(data, {}));
  const BatchPtr last = write("c");
  EXPECT_FAILS(store->cut({{1, 0xbad}, last->offset}), "no batch of it ends there");
  EXPECT_FAILS(store->cut({last->epoch, last->offset + 1}), "no batch starts");
  EXPECT_FAILS(store->cut(first->end()), "base is later");
  EXPECT_EQ(store->end(), last->end());
}

TEST_F(StoreLog, IsWholeAfterACleanCloseOrARunUnderAlways) {
  EXPECT_FALSE(must(start()).whole);
  write("a");
  options.tuning.fsync = FsyncPolicy::kEverySecond;
  EXPECT_TRUE(must(restart_after(Crash::kPowerCut)).whole);
  EXPECT_FALSE(must(restart_after(Crash::kProcess)).whole);
  append("b");
  EXPECT_OK(store->close());
  EXPECT_TRUE(must(restart_after(Crash::kPowerCut)).whole);
  EXPECT_FALSE(must(restart_after(Crash::kPowerCut)).whole);
}

TEST_F(StoreLog, IsNotWholeAfterAnyTimeUnderAWeakerPolicy) {
  must(start());
  EXPECT_OK(store->tune({.fsync = FsyncPolicy::kNever}));
  const Offset end = write("a")->end().offset;
  EXPECT_OK(store->tune({.fsync = FsyncPolicy::kAlways}));
  EXPECT_EQ(store->progress().stored, end);
  EXPECT_FALSE(must(restart_after(Crash::kPowerCut)).whole);
}

TEST_F(StoreLog, IsNotWholeIfBatchesWentMissingAfterTheClose) {
  must(start());
  write("a");
  const std::string shorter = files->contents(kFirstIncrement);
  write("b");
  EXPECT_OK(store->close());
  files->put(kFirstIncrement, shorter);
  EXPECT_FALSE(must(start()).whole);
}

TEST_F(StoreLog, NotesSurviveAPowerCut) {
  must(start());
  EXPECT_EQ(must(store->read_note("group")), std::nullopt);
  EXPECT_OK(store->write_note("group", "one"));
  EXPECT_OK(store->write_note("group", "two"));
  must(restart_after(Crash::kPowerCut));
  EXPECT_EQ(must(store->read_note("group")), "two");
}

}  // namespace
}  // namespace ebb
