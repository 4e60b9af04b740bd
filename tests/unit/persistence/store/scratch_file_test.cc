#include "tests/unit/persistence/support/rig.h"

namespace ebb {
namespace {

class ScratchSpace : public testing::Test, public Rig {
 protected:
  ScratchSpace() {
    options.tuning.compress = false;
    must(start());
    write(std::string(4 << 20, 'x'));
  }
};

TEST_F(ScratchSpace, AScratchFileLeavesAsMuchFreeAsItTakes) {
  files->set_capacity(files->used_bytes() + 1000);
  const FilePtr file = must(store->make_scratch_file());
  EXPECT_OK(file->write(0, std::string(500, 'x')));
  EXPECT_FAILS(file->write(500, "x"), "a temporary file may not take");
}

TEST_F(ScratchSpace, TheLogTakesTheSpaceOfAnOutgoingSnapshotAndNeverFails) {
  const auto outgoing = must(store->send_snapshot());
  EXPECT_OK(outgoing->produce(data, {}));
  files->set_capacity(files->used_bytes());
  const Offset end = append(std::string(2 << 20, 'y'))->end().offset;
  const LogProgress progress =
      wait_for([&](const LogProgress& now) { return now.stored >= end || now.failure; });
  EXPECT_EQ(progress.failure, std::nullopt);
  EXPECT_FAILS(outgoing->read(0, 100, {}), "given up to make room");
}

TEST_F(ScratchSpace, ARewriteTakesTheSpaceOfAScratchFile) {
  const FilePtr file = must(store->make_scratch_file());
  EXPECT_OK(file->write(0, std::string(8 << 20, 'x')));
  files->set_capacity(files->used_bytes());
  EXPECT_OK(store->rewrite(data, {}));
  EXPECT_FAILS(file->write(0, "x"), "given up to make room");
}

}  // namespace
}  // namespace ebb
