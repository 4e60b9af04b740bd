// Saves, rewrites and full syncs.

#include <future>
#include <random>

#include "persistence/common/logging.h"
#include "tests/unit/persistence/support/rig.h"

namespace ebb {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::Not;

class StoreSnapshot : public ::testing::Test, public Rig {
 protected:
  void expect_restart_finds(const std::string& text) {
    const LogHistory history = store->history();
    EXPECT_EQ(must(restart_after(Crash::kPowerCut)).history, history);
    EXPECT_EQ(data.text, text);
  }
  void expect_restart_finds_all() { expect_restart_finds(std::string(data.text)); }
};

TEST_F(StoreSnapshot, WithoutTheAofASnapshotCarriesTheHistory) {
  options.append_only = false;
  must(start());
  append("a");
  append("b", Epoch{2, 2});
  EXPECT_EQ(store->progress().stored, store->end().offset);
  EXPECT_EQ(store->first_offset(), std::nullopt);
  must(store->save(data, {}));
  EXPECT_THAT(files->paths(), ::testing::ElementsAre(kSnapshotPath));
  expect_restart_finds_all();
}

TEST_F(StoreSnapshot, ASnapshotWithNoAofBecomesItsBase) {
  options.append_only = false;
  must(start());
  append("a");
  must(store->save(data, {}));
  options.append_only = true;
  expect_restart_finds_all();
  EXPECT_EQ(files->contents(kFirstBase), files->contents(kSnapshotPath));
  write("b");
  EXPECT_OK(files->remove(kSnapshotPath));
  expect_restart_finds_all();
}

TEST_F(StoreSnapshot, NothingIsSavedUnlessTheDataWasLoaded) {
  options.append_only = false;
  files->put(kSnapshotPath, "REDIS0099 precious");
  EXPECT_FAILS(start(), "version 99");
  EXPECT_FAILS(store->save(data, {}), "not loaded");
  EXPECT_FAILS(store->rewrite(data, {}), "not loaded");
  EXPECT_EQ(files->contents(kSnapshotPath), "REDIS0099 precious");
}

TEST_F(StoreSnapshot, ALongLoadReportsItsProgressAndCanBeStopped) {
  must(start());
  for (int count = 0; count < 10; ++count) write(std::string(100'000, 'x'));
  std::stop_source stop;
  files->set_hook([&](const FileCall& /*call*/) {
    clock.advance(Millis(1000));
    if (const StoreStatus now = store->status(); now.loaded_bytes > now.load_total_bytes / 2) {
      stop.request_stop();
    }
    return Status();
  });
  set_log_level(LogLevel::kInfo);
  ::testing::internal::CaptureStdout();
  EXPECT_FAILS(store->load(data, stop.get_token()), "the load was stopped");
  EXPECT_THAT(::testing::internal::GetCapturedStdout(),
              ::testing::ContainsRegex("Loading: [1-4][0-9]%"));
  EXPECT_FALSE(data.loaded || store->status().loading);
  kill();
}

TEST_F(StoreSnapshot, AnUncommittedSnapshotReplacesNothing) {
  options.commit_timeout = Millis(1);
  must(start());
  store->append(data.write("uncommitted"));
  EXPECT_FAILS(store->save(data, {}), "not being committed");
  EXPECT_FAILS(store->rewrite(data, {}), "not being committed");
  EXPECT_THAT(files->paths(), Not(Contains(kSnapshotPath)));
  EXPECT_THAT(files->paths(), Not(Contains(HasSubstr("temp-"))));
  EXPECT_OK(store->cut({}));
  expect_restart_finds("");
}

TEST_F(StoreSnapshot, ASnapshotIsPublishedWhenItsCommitComes) {
  must(start());
  store->append(data.write("a"));
  Gate started;
  started.open();
  data.after_start = [&] { started.pass(); };
  auto saved = std::async(std::launch::async, [&] { return store->save(data, {}); });
  started.wait_for_arrival();
  store->set_committed(store->end().offset);
  EXPECT_EQ(must(saved.get()).position, store->end());
  EXPECT_THAT(files->paths(), Contains(kSnapshotPath));
}

TEST_F(StoreSnapshot, ACutCallsOffTheSnapshotsOfWhatItDrops) {
  must(start());
  data.after_start = [&] { EXPECT_OK(store->cut({})); };
  write("a");
  EXPECT_FAILS(store->save(data, {}), "not that of the log");
  must(store->load(data));
  write("b");
  EXPECT_FAILS(store->rewrite(data, {}), "was cut");
  expect_restart_finds("");
}

TEST_F(StoreSnapshot, ARewriteReplacesTheOldFilesAndKeepsWhatCameMeanwhile) {
  must(start());
  const Offset snapshot_end = write("a")->end().offset;
  data.after_start = [&] { write("during"); };
  must(store->rewrite(data, {}));
  write("after");
  EXPECT_EQ(store->first_offset(), snapshot_end);
  EXPECT_THAT(files->contents(kManifestPath),
              ::testing::EndsWith("\nfile appendonly.aof.2.base.rdb seq 2 type b\n"
                                  "file appendonly.aof.2.incr.aof seq 2 type i\n"));
  EXPECT_THAT(files->paths(), Not(Contains(HasSubstr("aof.1."))));
  expect_restart_finds_all();
}

TEST_F(StoreSnapshot, ARewriteBridgesALogThatIsAheadOfTheSnapshot) {
  must(start());
  const BatchPtr in_snapshot = write("a");
  BatchPtr ahead;
  data.before_start = [&] {
    ahead = append("ahead");
    append("further", Epoch{2, 2});
  };
  must(store->rewrite(data, {}));
  write("after");
  EXPECT_THAT(files->contents(kManifestPath), HasSubstr("2.bridge.incr.aof seq 1 type i"));
  EXPECT_EQ(must(store->read(ahead->offset, 1)).at(0)->payload.text(), ahead->payload.text());
  expect_restart_finds_all();

  EXPECT_OK(store->cut(ahead->end()));
  expect_restart_finds(in_snapshot->payload.text() + ahead->payload.text());
}

TEST_F(StoreSnapshot, AStoppedRewriteLosesNothing) {
  must(start());
  write("a");
  std::stop_source stop;
  data.after_start = [&] { stop.request_stop(); };
  EXPECT_FAILS(store->rewrite(data, stop.get_token()), "stopped");
  write("b");
  EXPECT_EQ(store->first_offset(), Offset{});
  expect_restart_finds_all();
}

TEST_F(StoreSnapshot, TheAofCanBeSwitchedOnAndOffWhileWritesGoOn) {
  options.append_only = false;
  must(start());
  append("before");
  EXPECT_OK(store->set_append_only(true));
  EXPECT_EQ(store->status().aof, AofState::kStarting);
  data.before_start = data.after_start = [&] { append("during"); };
  must(store->rewrite(data, {}));
  EXPECT_EQ(store->status().aof, AofState::kOn);
  append("after");
  EXPECT_OK(store->set_append_only(false));
  const std::string logged = data.text;
  write("unlogged");

  options.append_only = true;
  EXPECT_FALSE(must(restart_after(Crash::kPowerCut)).whole);
  EXPECT_EQ(data.text, logged);
}

TEST_F(StoreSnapshot, ARewriteWithTheAofOffLeavesOneThatLoads) {
  options.append_only = false;
  must(start());
  append("a");
  must(store->rewrite(data, {}));
  EXPECT_EQ(store->status().aof, AofState::kOff);
  options.append_only = true;
  expect_restart_finds_all();
}

TEST_F(StoreSnapshot, ReloadingAStaleSnapshotIsRefusedBeforeTheDataIsTouched) {
  must(start());
  write("a");
  must(store->save(data, {}));
  EXPECT_OK(store->reload_snapshot(data, {}));
  write("b");
  const std::string all = data.text;
  EXPECT_FAILS(store->reload_snapshot(data, {}), "does not hold the latest data");
  EXPECT_EQ(data.text, all);
}

TEST_F(StoreSnapshot, AFullSyncReplacesTheDataOnlyWhenInstalled) {
  must(start());
  const BatchPtr own = write("own");
  Rig primary;
  must(primary.start());
  primary.write("theirs", Epoch{4, 4});
  auto incoming = must(receive_from(primary));
  Rig broken_off(files->after(Crash::kProcess));
  must(broken_off.start());
  EXPECT_EQ(broken_off.data.text, own->payload.text());
  EXPECT_THAT(broken_off.files->paths(), Not(Contains(HasSubstr("temp-"))));

  EXPECT_OK(incoming->load(data, {}));
  EXPECT_OK(store->install(*incoming));
  EXPECT_OK(data.apply(must(incoming->read_spooled(data.position.offset, 1000)).at(0)));
  incoming.reset();
  EXPECT_EQ(data.text, primary.data.text);
  EXPECT_EQ(store->history(), primary.store->history());
  write("later");
  expect_restart_finds_all();
}

TEST_F(StoreSnapshot, ADamagedOrMisplacedTransferIsRefused) {
  must(start());
  write("a");
  must(store->save(data, {}));
  const std::string snapshot = files->contents(kSnapshotPath);
  const auto cut_short = must(store->receive_snapshot());
  EXPECT_OK(cut_short->write(snapshot.substr(0, snapshot.size() - 1)));
  EXPECT_FAILS(cut_short->finish(), "ends early");

  const auto with_gap = must(store->receive_snapshot());
  const BatchPtr skipped = write("b");
  EXPECT_OK(with_gap->write(snapshot));
  EXPECT_OK(with_gap->spool(write("c")));
  EXPECT_FAILS(with_gap->spool(skipped), "does not follow");
  EXPECT_FAILS(with_gap->finish(), "the log after it starts at");
}

TEST_F(StoreSnapshot, ALargeTransferIsJudgedAsAWholeThoughItIsReadWhileItArrives) {
  must(start());
  std::mt19937 random(1);
  std::string value(3 << 20, '\0');
  std::ranges::generate(value, [&] { return static_cast<char>('a' + random() % 26); });
  write(value);
  must(store->save(data, {}));
  const std::string snapshot = files->contents(kSnapshotPath);
  const auto receive = [&](std::string_view bytes) {
    auto incoming = must(store->receive_snapshot());
    for (size_t at = 0; at < bytes.size(); at += 10'000) {
      EXPECT_OK(incoming->write(bytes.substr(at, 10'000)));
    }
    return incoming;
  };
  std::string damaged = snapshot;
  ++damaged[damaged.size() - 1];

  EXPECT_EQ(must(receive(snapshot)->finish()), store->history());
  EXPECT_FAILS(receive(damaged)->finish(), "checksum does not match");
  EXPECT_FAILS(receive(snapshot.substr(0, 2 << 20))->finish(), "ends early");
  EXPECT_FAILS(receive(snapshot + "x")->finish(), "not one that Ebb wrote");
  receive(snapshot.substr(0, 2 << 20));  // Dropping it does not wait for the rest.
}

TEST_F(StoreSnapshot, AnOutgoingSnapshotTellsItsPointEarlyAndItsFailureToReaders) {
  must(start());
  write("a");
  const auto outgoing = must(store->send_snapshot());
  Gate gate;
  data.after_start = [&] { gate.pass(); };
  std::stop_source stop;
  auto produced =
      std::async(std::launch::async, [&] { return outgoing->produce(data, stop.get_token()); });
  EXPECT_EQ(must(outgoing->point({})).position, store->end());
  stop.request_stop();
  gate.open();
  EXPECT_FAILS(outgoing->read(0, 100, {}), "stopped");
  EXPECT_FAILS(produced.get(), "stopped");
}

}  // namespace
}  // namespace ebb
