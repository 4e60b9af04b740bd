// An unrestricted user's reads and writes take a shortcut past Admission::admit. Whatever holds
// back a restricted user's, which never do, must hold them back too.

#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

class AdmissionTest : public ServerTest, public testing::WithParamInterface<bool> {
 protected:
  static constexpr const char* kWaits = "";

  AdmissionTest() {
    if (GetParam()) run("ACL SETUSER default -lolwut");
    run("SET k 1");
  }

  // The reply to a command on a new connection, up to its first space.
  std::string outcome(std::string_view command) {
    const std::string reply = connect().run(command);
    return reply.substr(0, reply.find(' '));
  }
  Lines read_and_write() { return {outcome("EXISTS k"), outcome("SET k 2")}; }

  void set_access(replication::Access access) {
    node().present_access = access;
    node().host.access_changed();
    loop().settle();
  }
};

INSTANTIATE_TEST_SUITE_P(User, AdmissionTest, testing::Bool(), [](const auto& restricted) {
  return restricted.param ? "Restricted" : "Unrestricted";
});

TEST_P(AdmissionTest, NothingInTheWay) {
  EXPECT_EQ(read_and_write(), (Lines{"1", "OK"}));
}

TEST_P(AdmissionTest, OverMaxmemory) {
  run("CONFIG SET maxmemory 1");
  EXPECT_EQ(read_and_write(), (Lines{"1", "-OOM"}));
}

TEST_P(AdmissionTest, TooFewReplicas) {
  node().enough_replicas = false;
  run("CONFIG SET min-replicas-to-write 1");
  EXPECT_EQ(read_and_write(), (Lines{"1", "-NOREPLICAS"}));
}

TEST_P(AdmissionTest, WritesPaused) {
  run("CLIENT PAUSE 100 WRITE");
  EXPECT_EQ(read_and_write(), (Lines{"1", kWaits}));
}

TEST_P(AdmissionTest, AllPaused) {
  run("CLIENT PAUSE 100");
  EXPECT_EQ(read_and_write(), (Lines{kWaits, kWaits}));
}

TEST_P(AdmissionTest, AccessUndecided) {
  set_access(replication::Access::kWait);
  EXPECT_EQ(read_and_write(), (Lines{kWaits, kWaits}));
}

TEST_P(AdmissionTest, DataUnconfirmed) {
  set_access(replication::Access::kUnconfirmed);
  EXPECT_EQ(read_and_write(), (Lines{"-MASTERDOWN", "-MASTERDOWN"}));
}

TEST_P(AdmissionTest, OnAReplica) {
  become_replica();
  EXPECT_EQ(read_and_write(), (Lines{"1", "-READONLY"}));
}

TEST_P(AdmissionTest, OnAReplicaWithStrongReads) {
  become_replica();
  run("CONFIG SET replica-read-consistency strong");
  EXPECT_EQ(read_and_write(), (Lines{kWaits, "-READONLY"}));
}

TEST_P(AdmissionTest, AHindranceHoldsForTheRestOfItsOwnPipeline) {
  client().send_bytes("SET k 2\r\nCONFIG SET maxmemory 1\r\nSET k 3\r\n");
  EXPECT_EQ(client().take(), "OK\nOK\n-OOM command not allowed when used memory > 'maxmemory'.");
}

}  // namespace
}  // namespace ebb
