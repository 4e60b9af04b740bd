#include <algorithm>
#include <vector>

#include "tests/unit/persistence/support/rig.h"

namespace ebb {
namespace {

class WholeInThisBoot : public testing::Test, public Rig {
 protected:
  WholeInThisBoot() {
    options.tuning.fsync = FsyncPolicy::kNever;
    EXPECT_FALSE(must(start()).whole_in_this_boot);
    first = write("a");
  }

  bool is_whole_after(Crash crash) {
    const LoadReport report = must(restart_after(crash));
    EXPECT_FALSE(report.whole);
    return report.whole_in_this_boot;
  }

  void write_in_place(const std::string& path, uint64_t position, std::string_view bytes) {
    EXPECT_OK(must(files->open(path, OpenMode::kUpdate))->write(position, bytes));
  }

  void fail_on(std::vector<FileAction> actions) {
    files->set_hook([actions = std::move(actions)](const FileCall& call) {
      return std::ranges::count(actions, call.action) > 0 ? disk_error() : Status();
    });
  }

  BatchPtr first;
};

TEST_F(WholeInThisBoot, HoldsAfterEachKillButNotAfterAPowerCut) {
  EXPECT_TRUE(is_whole_after(Crash::kProcess));
  const BatchPtr last = write("b");
  EXPECT_TRUE(is_whole_after(Crash::kProcess));
  EXPECT_EQ(store->end(), last->end());
  // Even if the mark has reached the disk.
  EXPECT_OK(must(files->open(kAofFolder + "appendonly.aof.whole", OpenMode::kUpdate))->sync());
  EXPECT_OK(files->sync_folder("/data/appendonlydir"));
  EXPECT_FALSE(is_whole_after(Crash::kPowerCut));
}

TEST_F(WholeInThisBoot, GivesWayToACleanClose) {
  EXPECT_OK(store->close());
  const LoadReport report = must(restart_after(Crash::kProcess));
  EXPECT_TRUE(report.whole && !report.whole_in_this_boot);
}

TEST_F(WholeInThisBoot, HoldsThroughARewriteACutAndAnInstall) {
  must(store->rewrite(data, {}));
  const BatchPtr kept = write("b");
  EXPECT_TRUE(is_whole_after(Crash::kProcess));

  write("dropped");
  EXPECT_OK(store->cut(kept->end()));
  EXPECT_TRUE(is_whole_after(Crash::kProcess));

  Rig primary;
  must(primary.start());
  primary.write("other", Epoch{7, 7});
  EXPECT_OK(store->install(*must(receive_from(primary))));
  EXPECT_TRUE(is_whole_after(Crash::kProcess));
  EXPECT_EQ(store->end(), primary.store->end());
}

TEST_F(WholeInThisBoot, HoldsAfterLeavingAlways) {
  options.tuning.fsync = FsyncPolicy::kAlways;
  must(start());
  EXPECT_OK(store->tune({.fsync = FsyncPolicy::kNever}));
  write("b");
  EXPECT_TRUE(is_whole_after(Crash::kProcess));
  options.tuning.fsync = FsyncPolicy::kNever;
  must(start());
  EXPECT_OK(store->tune({.fsync = FsyncPolicy::kAlways}));
  EXPECT_OK(store->tune({.fsync = FsyncPolicy::kNever}));
  EXPECT_TRUE(is_whole_after(Crash::kProcess));
}

TEST_F(WholeInThisBoot, HoldsIfTheKillCutTheLastWriteShort) {
  kill();
  write_in_place(kFirstIncrement, files->contents(kFirstIncrement).size(), "#EBB1 1");
  EXPECT_TRUE(is_whole_after(Crash::kProcess));
  EXPECT_EQ(store->end(), first->end());
}

TEST_F(WholeInThisBoot, IsLostByACopyOfTheLastFile) {
  kill();
  files->put(kFirstIncrement, files->contents(kFirstIncrement));
  EXPECT_FALSE(is_whole_after(Crash::kProcess));
}

TEST_F(WholeInThisBoot, IsLostByABackupThatIsWrittenOverTheSameFiles) {
  kill();
  for (const std::string& path : files->paths()) write_in_place(path, 0, files->contents(path));
  EXPECT_FALSE(is_whole_after(Crash::kProcess));
}

TEST_F(WholeInThisBoot, IsLostByAppendsOfRedis) {
  kill();
  write_in_place(kFirstIncrement, files->contents(kFirstIncrement).size(), resp("SET k v"));
  EXPECT_FALSE(is_whole_after(Crash::kProcess));
}

TEST_F(WholeInThisBoot, IsLostByATimeWithTheAofOff) {
  EXPECT_OK(store->set_append_only(false));
  write("b");
  EXPECT_FALSE(is_whole_after(Crash::kProcess));
}

TEST_F(WholeInThisBoot, IsLostByARunWithTheAofOffAsIsACleanClose) {
  for (const bool closed : {false, true}) {
    if (closed) {
      EXPECT_OK(store->close());
    }
    options.append_only = false;
    must(start());
    options.append_only = true;
    EXPECT_FALSE(is_whole_after(Crash::kProcess));
  }
}

TEST_F(WholeInThisBoot, IsLostByAFailedFsyncAndNoRewriteBringsItBack) {
  fail_on({FileAction::kSync, FileAction::kSyncFolder, FileAction::kWrite});
  EXPECT_FALSE(store->flush());
  EXPECT_FALSE(must(Rig(files->after(Crash::kProcess)).start()).whole_in_this_boot);
  files->set_hook({});
  must(store->rewrite(data, {}));
  EXPECT_FALSE(is_whole_after(Crash::kProcess));
}

TEST_F(WholeInThisBoot, IsLostByAFailedFsyncOnceThatCanBeRecorded) {
  fail_on({FileAction::kSync, FileAction::kRemove});
  EXPECT_FALSE(store->flush());
  fail_on({FileAction::kSync});
  EXPECT_FALSE(store->flush());
  EXPECT_FALSE(is_whole_after(Crash::kProcess));
}

TEST_F(WholeInThisBoot, IsLostByWritesThatTheCacheDroppedWithNoRecord) {
  files->lose_bytes_when_sync_fails();
  fail_on({FileAction::kSync, FileAction::kRemove});
  EXPECT_FALSE(store->flush());
  EXPECT_FALSE(is_whole_after(Crash::kProcess));
  EXPECT_LT(store->end().offset, first->end().offset);
}

TEST_F(WholeInThisBoot, IsLostByAFailureThatOnlyTheNextStartIsToldOf) {
  kill();
  fail_on({FileAction::kSync});
  EXPECT_FAILS(start(), "injected");
  EXPECT_FALSE(is_whole_after(Crash::kProcess));
}

}  // namespace
}  // namespace ebb
