// Loading an AOF that is damaged, or that Redis has written to, and checking and repairing one.

#include "persistence/common/checksum.h"
#include "persistence/store/inspection.h"
#include "tests/unit/persistence/support/rig.h"

namespace ebb {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::HasSubstr;

// A folder whose one incremental file holds three batches.
class AofDamage : public ::testing::Test, public Rig {
 protected:
  AofDamage() {
    must(start());
    for (const char* value : {"1111", "2222", "3333"}) {
      write(value);
      texts.push_back(data.text);
      ends.push_back(files->contents(kFirstIncrement).size());
    }
    log = files->contents(kFirstIncrement);
    kill();
  }

  Result<LoadReport> start_with(const std::string& increment) {
    kill();
    files->put(kFirstIncrement, increment);
    return start();
  }

  std::string with_second_value_changed() {
    return std::string(log).replace(log.find("2222"), 1, "7");
  }

  void add_second_file(const std::string& contents) {
    files->put(kAofFolder + "appendonly.aof.2.incr.aof", contents);
    const std::string manifest = files->contents(kManifestPath);
    files->put(kManifestPath, manifest.substr(manifest.find("file ")) +
                                  "file appendonly.aof.2.incr.aof seq 2 type i\n");
  }

  std::string log;
  std::vector<std::string> texts{""};  // of the data after so many batches
  std::vector<size_t> ends{0};         // of the file
};

TEST_F(AofDamage, ATailTornAtAnyByteIsCutAtTheLastWholeBatch) {
  for (size_t size = 0; size < log.size(); ++size) {
    const auto whole = static_cast<size_t>(std::ranges::upper_bound(ends, size) - ends.begin() - 1);
    for (const size_t zeros : {0, 512}) {
      const LoadReport report = must(start_with(log.substr(0, size) + std::string(zeros, '\0')));
      ASSERT_EQ(data.text, texts[whole]) << size;
      ASSERT_EQ(files->contents(kFirstIncrement).size(), ends[whole]);
      ASSERT_EQ(report.whole, size == ends[whole] && zeros == 0);
    }
  }
}

TEST_F(AofDamage, AWriteAfterATornTailSurvives) {
  must(start_with(log.substr(0, log.size() - 3)));
  const BatchPtr next = write("z");
  must(restart_after(Crash::kPowerCut));
  EXPECT_EQ(data.text, texts[2] + next->payload.text());
}

TEST_F(AofDamage, ATornTailCanBeRefused) {
  options.tuning.cut_torn_tail = false;
  EXPECT_FAILS(start_with(log + "#EB"), "3 bytes of an unfinished write");
}

TEST_F(AofDamage, EveryFlippedBitIsRefusedAndTheFileLeftAlone) {
  for (size_t index = 0; index < log.size(); ++index) {
    for (int bit = 0; bit < 8; ++bit) {
      std::string changed = log;
      changed[index] = static_cast<char>(changed[index] ^ (1 << bit));
      ASSERT_THAT(outcome_of(start_with(changed)), HasSubstr("is damaged")) << index << " " << bit;
      ASSERT_FALSE(data.loaded);
      ASSERT_EQ(files->contents(kFirstIncrement), changed);
    }
  }
}

TEST_F(AofDamage, TheRefusalNamesTheFileTheOffsetAndTheRemedy) {
  EXPECT_THAT(outcome_of(start_with(with_second_value_changed())),
              AllOf(HasSubstr(fmt::format("{} is damaged at offset {}", kFirstIncrement, ends[1])),
                    HasSubstr("ebb-server --repair /data")));
}

TEST_F(AofDamage, ZerosInTheMiddleAreRefused) {
  EXPECT_FAILS(start_with(log.replace(ends[1], ends[2] - ends[1], ends[2] - ends[1], '\0')),
               "neither an annotation nor a command");
}

TEST_F(AofDamage, AMissingBatchIsRefused) {
  EXPECT_FAILS(start_with(log.substr(0, ends[1]) + log.substr(ends[2])), "this batch belongs at");
}

TEST_F(AofDamage, ARepeatedBatchIsRefused) {
  EXPECT_FAILS(start_with(log + log.substr(ends[2])), "this batch belongs at");
}

TEST_F(AofDamage, ACommandSlippedInBetweenBatchesIsRefused) {
  EXPECT_FAILS(start_with(log.insert(ends[1], resp("DEL k"))), "no place in the log");
}

TEST_F(AofDamage, ATornFileThatIsNotTheLastIsRefused) {
  add_second_file("");
  EXPECT_FAILS(start_with(log.substr(0, log.size() - 1)), "yet more files follow");
}

TEST_F(AofDamage, AMissingFileIsRefused) {
  EXPECT_OK(files->remove(kFirstBase));
  EXPECT_FAILS(start(), kFirstBase + " is missing");
}

TEST_F(AofDamage, AMissingManifestDoesNotMeanAnEmptyDataSet) {
  EXPECT_OK(files->remove(kManifestPath));
  EXPECT_FAILS(start(), "manifest is missing");
  EXPECT_EQ(files->contents(kFirstIncrement), log);
}

TEST_F(AofDamage, AManifestThatLostItsLastLineDoesNotLoseThatFile) {
  const std::string manifest = files->contents(kManifestPath);
  files->put(kManifestPath, manifest.substr(0, manifest.rfind("file ")));
  EXPECT_FAILS(start(), "does not match the checksum");
  EXPECT_EQ(files->contents(kFirstIncrement), log);
}

TEST_F(AofDamage, AnEmptiedBaseIsRefused) {
  files->put(kFirstBase, "");
  EXPECT_FAILS(start(), "not an RDB file");
}

TEST_F(AofDamage, ALaterFormatIsNamed) {
  EXPECT_FAILS(start_with(log + fmt::format("#EBB2 new {:08x}\r\n", crc32c("#EBB2 new"))),
               "AOF format version 2 is unknown");
}

TEST_F(AofDamage, CommandsThatRedisAppendedAreLoadedAndStartANewHistory) {
  const LogHistory before = must(start()).history;
  const std::string appended = resp("SELECT 3") + resp("MULTI") + resp("INCR c") + resp("EXEC");
  const LoadReport report = must(start_with(log + "#TS:17\r\n" + appended));
  EXPECT_EQ(data.text, texts[3] + resp("SELECT 0") + appended);
  EXPECT_TRUE(report.imported && !report.whole);
  EXPECT_EQ(common_prefix(report.history, before), LogPosition{});
  EXPECT_EQ(data.position, report.history.end());
  EXPECT_EQ(store->first_offset(), report.history.end().offset);

  write("later", Epoch{9, 9});
  const std::string all = data.text;
  const LogHistory history = store->history();
  EXPECT_EQ(must(restart_after(Crash::kPowerCut)).history, history);
  EXPECT_EQ(data.text, all);
}

TEST_F(AofDamage, ATransactionThatRedisLeftUnfinishedIsCutWhole) {
  const std::string transaction = resp("multi") + resp("INCR c") + resp("exec");
  for (size_t size = 1; size < transaction.size(); ++size) {
    EXPECT_FALSE(must(start_with(log + transaction.substr(0, size))).imported);
    ASSERT_EQ(data.text, texts[3]);
  }
}

TEST_F(AofDamage, MalformedCommandsAreRefused) {
  EXPECT_FAILS(start_with(log + "*1\r\n$2\r\nabc\r\n"), "not as long as it says");
  EXPECT_FAILS(start_with(log + "*1\r\n$-1\r\n"), "malformed");
  EXPECT_FAILS(start_with(log + "*0\r\n"), "empty");
  EXPECT_FAILS(start_with(log + resp("EXEC")), "do not pair up");
}

TEST_F(AofDamage, RedisCommandsKeepTheirDatabaseAcrossBatches) {
  const std::string large = resp("SET k " + std::string(70'000, 'x'));
  must(start_with(resp("SELECT 5") + large + resp("DEL k")));
  EXPECT_TRUE(data.text.ends_with(large + resp("SELECT 5") + resp("DEL k")));
}

TEST_F(AofDamage, ACheckSaysWhatARepairWouldLoseAndChangesNothing) {
  EXPECT_TRUE(must(check_folder(*files, options)).sound);
  files->put(kFirstIncrement, with_second_value_changed());
  files->set_hook([](const FileCall& call) {
    EXPECT_LE(call.action, FileAction::kRead);
    return Status();
  });
  const Inspection report = must(check_folder(*files, options));
  EXPECT_FALSE(report.sound);
  EXPECT_THAT(report.lines,
              Contains(HasSubstr(fmt::format(
                  "1 batches, and lose the last {} bytes of the log: at least 2 batches, written "
                  "from 1970-01-01 00:00:02 UTC to 1970-01-01 00:00:03 UTC",
                  log.size() - ends[1]))));
}

TEST_F(AofDamage, ARepairKeepsThePrefixAndTheOriginals) {
  const std::string changed = with_second_value_changed();
  files->put(kFirstIncrement, changed.substr(0, ends[2]));
  add_second_file(log.substr(ends[2]));
  EXPECT_TRUE(must(repair_folder(*files, options)).sound);
  EXPECT_FALSE(must(restart_after(Crash::kPowerCut)).whole);
  EXPECT_EQ(data.text, texts[1]);
  EXPECT_EQ(files->contents("/data/before-repair-1/appendonly.aof.1.incr.aof") +
                files->contents("/data/before-repair-1/appendonly.aof.2.incr.aof"),
            changed);
}

TEST_F(AofDamage, ARepairNamesAndKeepsAFileThatTheManifestDoesNotList) {
  const std::string unlisted = "appendonly.aof.2.incr.aof";
  files->put(kFirstIncrement, with_second_value_changed().substr(0, ends[2]));
  files->put(kAofFolder + unlisted, log.substr(ends[2]));
  const auto names_it = Contains(HasSubstr(unlisted + " is not in the manifest"));
  EXPECT_THAT(must(check_folder(*files, options)).lines, names_it);
  EXPECT_THAT(must(repair_folder(*files, options)).lines, names_it);
  EXPECT_EQ(files->contents("/data/before-repair-1/" + unlisted), log.substr(ends[2]));
}

TEST_F(AofDamage, ATornTailFailsTheCheckIfItWouldStopTheStart) {
  files->put(kFirstIncrement, log + "#EB");
  EXPECT_TRUE(must(check_folder(*files, options)).sound);
  options.tuning.cut_torn_tail = false;
  const Inspection report = must(check_folder(*files, options));
  EXPECT_FALSE(report.sound);
  EXPECT_THAT(report.lines, Contains(HasSubstr("lose the last 3 bytes")));
}

TEST_F(AofDamage, ADamagedBaseIsNotRepairedAway) {
  files->put(kFirstBase, files->contents(kFirstBase).substr(0, 30));
  const Inspection report = must(repair_folder(*files, options));
  EXPECT_FALSE(report.sound);
  EXPECT_THAT(report.lines, Contains(HasSubstr("cannot be repaired")));
  EXPECT_EQ(files->contents(kFirstIncrement), log);
}

}  // namespace
}  // namespace ebb
