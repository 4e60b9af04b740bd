#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

using SetWithPastDeadlineTest = ServerTest;

TEST_F(SetWithPastDeadlineTest, StoresADueKeyAndLeavesItsDeletionToWhoeverFindsIt) {
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  record_events();
  EXPECT_EQ(run("SET k v PXAT 1"), "OK");
  EXPECT_EQ(run("DBSIZE"), "1");
  EXPECT_EQ(take_log(), Lines{"SET k v PXAT 1"});
  take_events();

  EXPECT_EQ(run("DEL k"), "0");
  EXPECT_EQ(take_events(), Lines{"expired k"});
}

TEST_F(SetWithPastDeadlineTest, StillFiresTheEventThoughNobodyReadsTheKey) {
  record_events();
  run("SET k v PXAT 1");
  advance(1);
  EXPECT_EQ(take_events().back(), "expired k");
  EXPECT_EQ(run("DBSIZE"), "0");
}

}  // namespace
}  // namespace ebb
