#include <gmock/gmock.h>

#include <algorithm>

#include "tests/unit/replication/etcd/blocking_client.h"
#include "tests/unit/replication/etcd/etcd_member.h"

namespace ebb::replication::etcd {
namespace {

class ThreeEtcdMembers : public testing::Test {
 protected:
  ThreeEtcdMembers() {
    std::ranges::partition(members, [](const auto& member) { return member->is_leader(); });
  }

  // Endpoints are asked in the order given.
  ClientOptions options(std::initializer_list<size_t> order, Millis refresh = kNever) const {
    ClientOptions result{.time_limit = kAmpleTime, .refresh_interval = refresh};
    for (const size_t index : order) result.endpoints.push_back(members[index]->endpoint());
    return result;
  }

  // The leader comes first.
  std::vector<std::unique_ptr<EtcdMember>> members = EtcdMember::start_cluster(3);
};

TEST_F(ThreeEtcdMembers, ASwapRidesThroughTheLeadersDeath) {
  BlockingClient client(options({0, 1, 2}));
  const Value before = client.write("before");
  members[0]->kill();
  const SwapResult result = client.swap(before, "after");
  EXPECT_EQ(result.outcome, Outcome::kWon) << result.cause;
  EXPECT_EQ(result.current, (Value{before.revision + 1, "after"}));
}

TEST_F(ThreeEtcdMembers, ASwapForwardedToASilentLeaderIsSentAgain) {
  BlockingClient client(options({1}));
  const Value before = client.write("before");
  members[0]->freeze();
  EXPECT_EQ(client.swap(before, "after").outcome, Outcome::kWon);
  members[0]->thaw();
  EXPECT_EQ(BlockingClient(options({0})).get().value(), (Value{before.revision + 1, "after"}));
}

TEST_F(ThreeEtcdMembers, AWatchMovesOffAMemberThatDies) {
  BlockingClient writer(options({0}));
  BlockingClient watcher(options({1, 2}));
  watcher.start_watching();
  for (const char* bytes : {"a", "b"}) ASSERT_TRUE(watcher.comes_to_see(writer.write(bytes)));
  members[1]->kill();
  for (const char* bytes : {"c", "d"}) EXPECT_TRUE(watcher.comes_to_see(writer.write(bytes)));
}

TEST_F(ThreeEtcdMembers, AWatchMovesOffAMemberThatFallsSilent) {
  BlockingClient writer(options({0}));
  BlockingClient watcher(options({1, 2}, Millis(100)));
  watcher.start_watching();
  ASSERT_TRUE(watcher.comes_to_see(writer.write("before")));
  members[1]->freeze();
  EXPECT_TRUE(watcher.comes_to_see(writer.write("after")));
}

TEST_F(ThreeEtcdMembers, AMemberWithoutAQuorumIsNotBelievedAndItsWatchRecovers) {
  BlockingClient watcher(options({2}));
  watcher.start_watching();
  ASSERT_TRUE(watcher.comes_to_see(BlockingClient(options({0})).write("before")));
  members[0]->freeze();
  members[1]->freeze();

  ClientOptions hasty_options = options({2});
  hasty_options.time_limit = Millis(300);
  BlockingClient hasty(hasty_options);
  Result<Value> read = hasty.get();
  for (int tries = 0; tries < 100 && !read && !read.error().message.contains("no leader");
       ++tries) {
    read = hasty.get();
  }
  ASSERT_FALSE(read);
  EXPECT_THAT(read.error().message, testing::HasSubstr("no leader"));

  members[0]->thaw();
  members[1]->thaw();
  EXPECT_TRUE(watcher.comes_to_see(BlockingClient(options({0, 1})).write("after")));
}

}  // namespace
}  // namespace ebb::replication::etcd
