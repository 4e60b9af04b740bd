#include <gmock/gmock.h>

#include <algorithm>
#include <atomic>
#include <deque>

#include "tests/unit/replication/etcd/blocking_client.h"
#include "tests/unit/replication/etcd/etcd_member.h"

namespace ebb::replication::etcd {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

class OneEtcdMember : public testing::Test {
 protected:
  OneEtcdMember() { etcd.start(); }

  // Patient enough never to repeat a request to a member that is merely slow.
  ClientOptions options(Millis time_limit = kAmpleTime) const {
    return {.endpoints = {etcd.endpoint()},
            .time_limit = time_limit,
            .patience = Millis(500),
            .refresh_interval = kNever};
  }

  ClientOptions probing_options() const {
    return {.endpoints = {etcd.endpoint()},
            .time_limit = kAmpleTime,
            .refresh_interval = Millis(20),
            .probe_interval = Millis(20)};
  }

  EtcdMember etcd{"only"};
  BlockingClient client{options()};
};

TEST_F(OneEtcdMember, AMissingKeyIsCreatedOnce) {
  EXPECT_EQ(client.get().value(), Value{});
  const SwapResult first = client.swap({}, "first");
  EXPECT_EQ(first.outcome, Outcome::kWon);
  EXPECT_TRUE(first.current.exists());
  EXPECT_EQ(etcd.control({"get", kKey, "--print-value-only"}), "first\n");

  const SwapResult second = client.swap({}, "second");
  EXPECT_EQ(second.outcome, Outcome::kLost);
  EXPECT_EQ(second.current, first.current);
}

TEST_F(OneEtcdMember, ValuesMayBeBinaryOrEmpty) {
  for (const std::string& bytes : {std::string("\0\xff\r\n", 4), std::string(), std::string("x")}) {
    const Value written = client.write(bytes);
    EXPECT_EQ(written.bytes, bytes);
    EXPECT_EQ(client.get().value(), written);
  }
}

TEST_F(OneEtcdMember, ASwapLosesOnceTheKeyHasChangedEvenToTheSameBytes) {
  const Value old = client.write("same");
  const Value present = client.write("same");
  const SwapResult result = client.swap(old, "same");
  EXPECT_EQ(result.outcome, Outcome::kLost);
  EXPECT_EQ(result.current, present);
}

TEST_F(OneEtcdMember, ASwapDoesNotBringBackADeletedKey) {
  const Value old = client.write("old");
  etcd.control({"del", kKey});
  const SwapResult result = client.swap(old, "new");
  EXPECT_EQ(result.outcome, Outcome::kLost);
  EXPECT_EQ(result.current, Value{});
}

TEST_F(OneEtcdMember, OfRivalSwapsExactlyOneWins) {
  std::deque<BlockingClient> rivals;
  for (int i = 0; i < 4; ++i) rivals.emplace_back(options());
  for (int round = 0; round < 10; ++round) {
    const Value before = client.get().value();
    std::vector<std::future<SwapResult>> results;
    results.reserve(rivals.size());
    for (BlockingClient& rival : rivals) {
      results.push_back(rival.start_swap(before, fmt::format("{}/{}", round, results.size())));
    }
    EXPECT_EQ(std::ranges::count_if(results,
                                    [](auto& each) { return each.get().outcome == Outcome::kWon; }),
              1);
  }
}

TEST_F(OneEtcdMember, ASwapThatIsNotAnsweredInTimeIsUnknown) {
  BlockingClient hasty(options(Millis(200)));
  etcd.freeze();
  const SwapResult result = hasty.swap({}, "late");
  EXPECT_EQ(result.outcome, Outcome::kUnknown);
  EXPECT_THAT(result.cause, AllOf(HasSubstr(etcd.endpoint()), HasSubstr("no answer in time")));
}

TEST_F(OneEtcdMember, ASwapThatOvertakesItsOwnCopyStillWins) {
  ClientOptions repeating = options();
  repeating.patience = Millis(5);
  BlockingClient eager(repeating);
  BlockingClient timer(options(Millis(100)));
  for (int round = 0; round < 5; ++round) {
    const Value before = eager.get().value();
    etcd.freeze();
    auto pending = eager.start_swap(before, std::to_string(round));
    EXPECT_FALSE(timer.get());
    etcd.thaw();
    const SwapResult result = pending.get();
    EXPECT_EQ(result.outcome, Outcome::kWon) << result.cause;
    EXPECT_EQ(result.current.revision, std::max<int64_t>(before.revision, 1) + 1);
  }
}

TEST_F(OneEtcdMember, ARepeatedSwapThatFindsOtherBytesDoesNotClaimToHaveLost) {
  const Value old = client.write("old");
  client.write("other");
  const ReservedPort nobody;
  ClientOptions dead_first = options();
  dead_first.endpoints.insert(dead_first.endpoints.begin(), nobody.address());
  BlockingClient repeater(dead_first);
  EXPECT_EQ(repeater.swap(old, "mine").outcome, Outcome::kUnknown);
  EXPECT_EQ(repeater.swap(old, "mine").outcome, Outcome::kLost) << "it keeps to the live endpoint";
}

TEST_F(OneEtcdMember, CallsFailWhileEtcdIsDownAndWorkWhenItIsBack) {
  const Value written = client.write("kept");
  EXPECT_TRUE(client->reachable());
  etcd.kill();
  BlockingClient hasty(options(Millis(200)));
  EXPECT_THAT(hasty.get().error().message, HasSubstr(etcd.endpoint()));
  EXPECT_FALSE(hasty->reachable());

  auto pending = client.start_swap(written, "next");
  etcd.start();
  EXPECT_EQ(pending.get().outcome, Outcome::kWon);
}

TEST_F(OneEtcdMember, AWatchLearnsThatEtcdIsOverItsQuotaAndThatItIsMended) {
  etcd.kill();
  etcd.start({"--quota-backend-bytes=200000"});
  const Value before = client.write("before");
  BlockingClient watcher(probing_options());
  watcher.start_watching();
  ASSERT_TRUE(watcher.comes_to_see(before));
  EXPECT_EQ(watcher->refusal(), std::nullopt);

  // A quota that is lowered leaves etcd over it, with no alarm until somebody writes.
  etcd.control({"put", "ballast", std::string(100'000, 'x')});
  etcd.kill();
  etcd.start({"--quota-backend-bytes=50000"});
  EXPECT_TRUE(watcher.comes_to_report("NOSPACE"));
  EXPECT_TRUE(watcher->reachable());

  const SwapResult refused = client.swap(before, "after");
  EXPECT_EQ(refused.outcome, Outcome::kUnknown);
  EXPECT_EQ(refused.cause, "etcd is over its space quota (alarm NOSPACE)");
  EXPECT_EQ(client->refusal(), refused.cause);
  EXPECT_TRUE(client->reachable());

  // The alarm outlasts its cause, and the refusals with it.
  etcd.kill();
  etcd.start();
  EXPECT_THAT(client.swap(before, "after").cause, HasSubstr("NOSPACE"));
  etcd.control({"alarm", "disarm"});
  EXPECT_TRUE(watcher.comes_to_report(std::nullopt));
  EXPECT_EQ(client.get().value(), before);
}

TEST_F(OneEtcdMember, AWatchLearnsWhetherItsUserMayWrite) {
  etcd.kill();
  etcd.start({"--bcrypt-cost=4"});
  etcd.control({"user", "add", "root:root"});
  etcd.control({"user", "add", "ebb:secret"});
  etcd.control({"role", "add", "ebb"});
  etcd.control({"role", "grant-permission", "ebb", "read", kKey});
  etcd.control({"user", "grant-role", "ebb", "ebb"});
  etcd.control({"auth", "enable"});
  ClientOptions login = probing_options();
  login.security.user = "ebb";
  login.security.password = "secret";
  BlockingClient watcher(login);
  watcher.start_watching();
  EXPECT_TRUE(watcher.comes_to_report("permission"));
  EXPECT_TRUE(watcher->reachable());

  etcd.control({"--user=root:root", "role", "grant-permission", "ebb", "readwrite", kKey});
  EXPECT_TRUE(watcher.comes_to_report(std::nullopt));
  EXPECT_EQ(watcher.get().value(), Value{});
}

TEST_F(OneEtcdMember, EndpointsMayBeNames) {
  ClientOptions named = options();
  named.endpoints = {"localhost" + etcd.endpoint().substr(etcd.endpoint().find(':'))};
  const Value written = client.write("by name");
  EXPECT_EQ(BlockingClient(named).get().value(), written);
}

TEST_F(OneEtcdMember, NoCallbackComesForWhatADestroyedClientHadUnderWay) {
  std::atomic<int> callbacks = 0;
  {
    BlockingClient doomed(options(kNever));
    doomed.start_watching();
    ASSERT_TRUE(doomed.comes_to_see({}));
    etcd.freeze();
    for (int i = 0; i < 3; ++i) doomed->get([&](const Result<Value>&) { ++callbacks; });
  }
  etcd.thaw();
  EXPECT_TRUE(client.get());
  EXPECT_EQ(callbacks, 0);
}

TEST_F(OneEtcdMember, AWatchReportsThePresentValueThenEachChangeOnce) {
  BlockingClient watcher(options());
  watcher.start_watching();
  ASSERT_TRUE(watcher.comes_to_see({}));
  const Value first = client.write("first");
  ASSERT_TRUE(watcher.comes_to_see(first));
  etcd.control({"put", "another/key", "ignored"});
  const Value second = client.write("second");
  ASSERT_TRUE(watcher.comes_to_see(second));
  etcd.control({"del", kKey});
  ASSERT_TRUE(watcher.comes_to_see({}));
  EXPECT_THAT(watcher.reports(), ElementsAre(Value{}, first, second, Value{}));
}

TEST_F(OneEtcdMember, AWatchThatDoesNotPollHearsOfChangesThroughAThreadThatDoes) {
  client.start_watching();
  BlockingClient watcher(options(), /*beside_poller=*/true);
  watcher.start_watching();
  for (const char* bytes : {"a", "b", "c"}) EXPECT_TRUE(watcher.comes_to_see(client.write(bytes)));
}

TEST_F(OneEtcdMember, ValuesArriveInOrderWhetherWatchedOrSwapped) {
  std::vector<int64_t> revisions;
  {
    BlockingClient both(options());
    both->watch([&](const Value& value) { revisions.push_back(value.revision); });
    for (int i = 0; i < 100; ++i) {
      both->swap(client.write("theirs"), "ours", [&](const SwapResult& result) {
        if (result.outcome != Outcome::kUnknown) revisions.push_back(result.current.revision);
      });
      if (i % 2 == 0) both->get([&](Result<Value> value) { revisions.push_back(value->revision); });
      ASSERT_TRUE(both.get());
    }
  }
  EXPECT_GT(revisions.size(), 150U);
  EXPECT_TRUE(std::ranges::is_sorted(revisions));
}

TEST_F(OneEtcdMember, AWatchMayStartBeforeEtcdAndOutlastsItsRestart) {
  etcd.kill();
  BlockingClient watcher(options(Millis(1000)));
  watcher.start_watching();
  for (const char* bytes : {"first run", "second run"}) {
    etcd.start();
    ASSERT_TRUE(watcher.comes_to_see(client.write(bytes)));
    etcd.kill();
  }
}

TEST_F(OneEtcdMember, AWatchCatchesUpWithChangesThatWereCompactedAway) {
  std::promise<void> first_report;
  std::promise<void> compacted;
  std::promise<Value> second_report;
  BlockingClient watcher(options());
  watcher->watch([&](const Value& value) {
    if (value.exists()) return second_report.set_value(value);
    first_report.set_value();
    compacted.get_future().wait();
  });
  first_report.get_future().wait();
  client.write("missed");
  const Value last = client.write("last");
  etcd.control({"put", "another/key", "later"});
  etcd.control({"compact", "--physical", std::to_string(last.revision + 1)});
  compacted.set_value();
  EXPECT_EQ(second_report.get_future().get(), last);
}

TEST_F(OneEtcdMember, AWatchFollowsEtcdBackToAnOldBackupAndOnFromThere) {
  const Value backed_up = client.write("backed up");
  etcd.save_backup();
  BlockingClient watcher(options());
  watcher.start_watching();
  for (int i = 0; i < 5; ++i) ASSERT_TRUE(watcher.comes_to_see(client.write("lost")));

  etcd.kill();
  etcd.restore_backup();
  etcd.start();
  EXPECT_TRUE(watcher.comes_to_see(backed_up));
  EXPECT_TRUE(watcher.comes_to_see(client.write("below the old revision")));
}

TEST_F(OneEtcdMember, ASwapLosesToOtherBytesAtARevisionHandedOutAgain) {
  const Value before = client.write("before the wipe");
  etcd.kill();
  etcd.wipe();
  etcd.start();
  const Value after = client.write("after the wipe");
  ASSERT_EQ(after.revision, before.revision);
  const SwapResult result = client.swap(before, "stale");
  EXPECT_EQ(result.outcome, Outcome::kLost);
  EXPECT_EQ(result.current, after);
}

}  // namespace
}  // namespace ebb::replication::etcd
