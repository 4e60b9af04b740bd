// Each scenario runs once for every file call in it, with that call failing, and is crashed in
// every way before every call. Each crash must restart to data that the scenario allowed then.

#include <set>

#include "persistence/store/inspection.h"
#include "tests/unit/persistence/support/rig.h"

namespace ebb {
namespace {

// Drives a rig, and knows at each moment what a restart may find.
class Drill : public Rig {
 public:
  using Outcomes = std::set<std::string>;

  ~Drill() { kill(); }

  // File calls are counted, and crashed at, from here on. The one numbered `failing_call` fails.
  void begin() {
    allow_only(data.text);
    files->set_hook([this](const FileCall& call) -> Status {
      const std::lock_guard lock(outcomes_mutex_);
      // Before the failure, the run without one has seen the same states.
      if (calls >= failing_call.value_or(0) && call.action >= FileAction::kWrite) {
        take_images(fmt::format("call {} on {}", calls, call.path));
      }
      a_sync_failed_ =
          a_sync_failed_ || (calls == failing_call && call.action == FileAction::kSync);
      return calls++ == failing_call ? disk_error() : Status();
    });
  }

  void allow(const std::string& text) {
    const std::lock_guard lock(outcomes_mutex_);
    allowed_.insert(text);
  }
  void allow_only(const std::string& text) {
    const std::lock_guard lock(outcomes_mutex_);
    allowed_ = {text};
  }

  // A batch may be lost until it is acknowledged.
  BatchPtr send(std::string_view value, std::optional<Epoch> epoch = {}) {
    BatchPtr batch = data.write(value, epoch);
    allow(data.text);
    store->append(batch);
    store->set_committed(batch->end().offset);
    return batch;
  }
  void acknowledge() {
    wait_for([&](const LogProgress& now) { return now.stored == store->end().offset; });
    if (options.tuning.fsync == FsyncPolicy::kAlways) allow_only(data.text);
  }
  void commit(std::string_view value, std::optional<Epoch> epoch = {}) {
    send(value, epoch);
    acknowledge();
  }

  // A step that meets the failure must succeed when it is tried again.
  template <typename Step>
  void persist(const Step& step) {
    if (!step()) {
      EXPECT_TRUE(failing_call.has_value());
      EXPECT_OK(step());
    }
  }

  void verify() {
    kill();
    take_images("the end");
    for (Image& image : images_) {
      SCOPED_TRACE(
          fmt::format("crash before {}; failing call {}", image.moment, failing_call.value_or(-1)));
      Rig restarted(std::move(image.files));
      restarted.options.append_only = restart_with_aof;
      restarted.options.import_id = 0x1000;
      if (image.may_have_hole && !must(check_folder(*restarted.files, restarted.options)).sound) {
        std::ignore = repair_folder(*restarted.files, restarted.options);
      }
      ASSERT_OK(restarted.start());
      const std::string found = restarted.data.text;
      ASSERT_THAT(image.allowed, ::testing::Contains(found));
      ASSERT_THAT(restarted.files->paths(),
                  ::testing::Not(::testing::Contains(::testing::HasSubstr("temp-"))));
      if (restart_with_aof) {
        // What was loaded and served once must not vanish in a second crash.
        ASSERT_OK(restarted.restart_after(Crash::kPowerCut));
        ASSERT_EQ(restarted.data.text, found);
      }
    }
  }

  std::optional<int> failing_call;
  int calls = 0;
  bool restart_with_aof = true;

 private:
  struct Image {
    std::unique_ptr<MemoryFileSystem> files;
    Outcomes allowed;
    std::string moment;
    // Later bytes can reach the disk before those of a failed sync are written again. That is
    // refused as damage, and the repair must then lose nothing that was acknowledged.
    bool may_have_hole = false;
  };

  void take_images(const std::string& moment) {
    // After a failure, only the calls that recover from it lead to new states.
    constexpr int kCallsOfRecovery = 16;
    if (failing_call && calls > *failing_call + kCallsOfRecovery && moment != "the end") return;
    images_.push_back({files->after(Crash::kPowerCut), allowed_, moment + ", power cut"});
    images_.push_back({files->after(Crash::kProcess), allowed_, moment + ", killed"});
    for (int round = 0; round < (failing_call ? 1 : 8); ++round) {
      const uint64_t seed = images_.size();
      images_.push_back({files->after(Crash::kPartialPowerCut, seed), allowed_,
                         fmt::format("{}, seed {}", moment, seed), a_sync_failed_});
    }
  }

  std::mutex outcomes_mutex_;
  Outcomes allowed_;
  bool a_sync_failed_ = false;
  std::vector<Image> images_;
};

void drill(const std::function<void(Drill&)>& scenario) {
  int calls = 0;
  for (int failing = -1; failing < calls && !::testing::Test::HasFailure(); ++failing) {
    Drill run;
    run.failing_call = failing < 0 ? std::nullopt : std::optional(failing);
    scenario(run);
    run.verify();
    calls = failing < 0 ? run.calls : calls;
  }
  EXPECT_GT(calls, 3);
}

TEST(CrashAtEveryStep, OfTheFirstStart) {
  drill([](Drill& run) {
    run.begin();
    run.persist([&] { return run.start(); });
    run.commit("a");
  });
}

TEST(CrashAtEveryStep, OfAppendingAndClosing) {
  for (const FsyncPolicy policy : {FsyncPolicy::kAlways, FsyncPolicy::kEverySecond}) {
    drill([&](Drill& run) {
      run.options.tuning.fsync = policy;
      must(run.start());
      run.files->set_longest_write(60);
      run.begin();
      run.commit("a");
      run.send("b");
      run.commit("c", Epoch{2, 2});
      if (run.store->close()) run.allow_only(run.data.text);
    });
  }
}

TEST(CrashAtEveryStep, OfARewrite) {
  drill([](Drill& run) {
    must(run.start());
    run.write("a");
    run.begin();
    run.data.before_start = [&] { run.send("ahead"); };
    run.data.after_start = [&] { run.commit("during"); };
    run.persist([&] {
      auto rewritten = run.store->rewrite(run.data, {});
      run.commit("after");
      return rewritten;
    });
  });
}

TEST(CrashAtEveryStep, OfSwitchingTheAofOn) {
  drill([](Drill& run) {
    run.options.append_only = false;
    must(run.start());
    run.append("saved");
    must(run.store->save(run.data, {}));
    run.begin();
    run.send("unsaved");
    run.persist([&] { return run.store->set_append_only(true); });
    run.data.after_start = [&] { run.send("during"); };
    run.persist([&] { return run.store->rewrite(run.data, {}); });
    run.commit("after");
  });
}

TEST(CrashAtEveryStep, OfASave) {
  drill([](Drill& run) {
    run.options.append_only = run.restart_with_aof = false;
    must(run.start());
    run.append("old");
    must(run.store->save(run.data, {}));
    run.begin();
    run.send("new");
    run.persist([&] { return run.store->save(run.data, {}); });
    run.allow_only(run.data.text);
  });
}

TEST(CrashAtEveryStep, OfACutAcrossFiles) {
  drill([](Drill& run) {
    must(run.start());
    run.write("kept");
    const Journal kept = run.data;
    run.write("dropped");
    const std::string first_file = run.data.text;
    std::stop_source stop;
    stop.request_stop();
    EXPECT_FAILS(run.store->rewrite(run.data, stop.get_token()), "stopped");
    run.write("dropped-with-its-file");
    run.begin();
    run.allow(first_file);
    run.allow(kept.text);
    run.persist([&] { return run.store->cut(kept.position); });
    run.data = kept;
    run.allow_only(kept.text);
    run.commit("next", Epoch{2, 2});
  });
}

TEST(CrashAtEveryStep, OfAFullSync) {
  for (const bool append_only : {true, false}) {
    drill([&](Drill& run) {
      Rig primary;
      must(primary.start());
      primary.write("theirs", Epoch{7, 7});
      run.options.append_only = run.restart_with_aof = append_only;
      must(run.start());
      run.write("own");
      must(run.store->save(run.data, {}));
      run.begin();
      std::string installed;
      run.persist([&]() -> Status {
        const std::string in_snapshot = primary.data.text;
        const auto incoming = EBB_TRY(run.receive_from(primary));
        installed = append_only ? primary.data.text : in_snapshot;
        run.allow(installed);
        Status outcome = run.store->install(*incoming);
        if (!outcome && append_only) {
          run.commit("own-again");  // the old log goes on, and must be the one on disk
        }
        return outcome;
      });
      run.allow_only(installed);
      run.data = primary.data;
      if (append_only) run.commit("later");
    });
  }
}

TEST(CrashAtEveryStep, OfAdoptingAnOldRedisAof) {
  drill([](Drill& run) {
    run.files->put("/data/appendonly.aof", resp("SET k v") + "*3\r\n$3\r\nSE");
    run.data.text = resp("SELECT 0") + resp("SET k v");
    run.begin();
    run.persist([&] { return run.start(); });
    run.commit("next", Epoch{5, 5});
  });
}

TEST(CrashAtEveryStep, OfTakingOverFromRedis) {
  drill([](Drill& run) {
    must(run.start());
    run.write("ours");
    run.kill();
    run.files->put(kFirstIncrement, run.files->contents(kFirstIncrement) + resp("DEL k") + "*2\r");
    run.data.text += resp("SELECT 0") + resp("DEL k");
    run.begin();
    run.persist([&] { return run.start(); });
    run.commit("next", Epoch{5, 5});
  });
}

}  // namespace
}  // namespace ebb
