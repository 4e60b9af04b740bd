// Random commands while commits lag. Whenever a reply is released, a second server that has only
// the committed batches must give the same one.

#include <fmt/core.h>

#include <array>
#include <list>
#include <random>

#include "tests/unit/server/keyspace/held_commits.h"

namespace ebb {
namespace {

// Each % stands for a random digit. The keys are few, so that their types clash too.
constexpr std::array kRandomWrites = std::to_array<std::string_view>({
    "SET k% %",
    "SET k% % PX 1%",
    "SETNX k% %",
    "MSET k% % k% %",
    "INCR k%",
    "DEL k%",
    "PEXPIRE k% 1%",
    "PERSIST k%",
    "GETDEL k%",
    "RENAME k% k%",
    "COPY k% k% REPLACE",
    "COPY k% k% DB 1 REPLACE",
    "MOVE k% 1",
    "RPUSH l% %",
    "LPOP l%",
    "LMOVE l% l% LEFT RIGHT",
    "SORT l% BY k* ALPHA STORE l%",
    "HSET h% f% %",
    "HDEL h% f%",
    "HPEXPIRE h% 1% FIELDS 2 f% f%",
    "SADD s% %",
    "SPOP s%",
    "SINTERSTORE s% s% s%",
    "ZADD z% % m%",
    "ZPOPMIN z%",
    "XADD x% * f %",
    "XGROUP CREATE x% g 0",
    "XREADGROUP GROUP g c COUNT 1 STREAMS x% >",
    "PFADD p% %",
    "PUBLISH news %",
    "EVAL \"redis.call('SET', 'k%', redis.call('LLEN', 'l%'))\" 0",
});
constexpr std::array kRandomUpheavals =
    std::to_array<std::string_view>({"SWAPDB 0 1", "SWAPDB 0 1", "SWAPDB 1 2", "FLUSHDB"});
// None shows the time or a key that is only hidden, which the second server could not know.
constexpr std::array kRandomReads = std::to_array<std::string_view>({
    "GET k%",
    "GET l%",
    "MGET k% k%",
    "EXISTS k% h%",
    "TYPE k%",
    "PEXPIRETIME k%",
    "LRANGE l% 0 -1",
    "SORT_RO l% GET k*",
    "HGETALL h%",
    "HLEN h%",
    "HPEXPIRETIME h% FIELDS 1 f%",
    "SUNION s% s%",
    "ZRANGE z% 0 -1 WITHSCORES",
    "XLEN x%",
    "XPENDING x% g",
    "XLEN gone",
    "PFCOUNT p%",
    "DBSIZE",
    "EVAL_RO \"return {redis.call('GET', 'k%'), redis.call('HLEN', 'h%')}\" 0",
});

class CommittedServer final : public ServerTest {
 public:
  CommittedServer() : ServerTest({"--replica-serve-expired", "yes"}) { become_replica(); }

  Offset end() { return data_set().log.end().offset; }
  void take(const BatchPtr& batch) {
    node().append(batch);
    ASSERT_TRUE(node().host.data().apply(batch));
    loop().settle();
    ASSERT_EQ(end(), batch->end().offset);
  }
  std::string answer(const std::string& select, const std::string& read) {
    run(select);
    return run(read);
  }

 private:
  void TestBody() override {}
};

class RandomCommits : public HeldCommits, public testing::WithParamInterface<int> {
 protected:
  struct Read {
    TestClient* client;
    std::string select;
    std::string command;
  };

  size_t below(size_t limit) { return dice_() % limit; }
  std::string pick(std::span<const std::string_view> forms) {
    std::string command(forms[below(forms.size())]);
    for (char& letter : command) {
      if (letter == '%') letter = static_cast<char>('0' + below(5));
    }
    return command;
  }
  std::string pick_database() { return below(4) == 0 ? "SELECT 1" : "SELECT 0"; }

  // Some writes and then a read, in one turn and one batch.
  void play_turn() {
    if (idle_.empty()) idle_.push_back(&connect());
    const Read read{idle_.back(), pick_database(), pick(kRandomReads)};
    idle_.pop_back();
    ASSERT_EQ(read.client->run(read.select), "OK");
    for (size_t writes = below(4); writes > 0; --writes) {
      const std::string write = below(150) == 0 ? pick(kRandomUpheavals) : pick(kRandomWrites);
      client().deliver(encode_command(pick_database()) + encode_command(write));
    }
    read.client->send_bytes(encode_command(read.command));
    waiting_.push_back(read);
    check_released();
  }

  void commit_next() {
    const BatchPtr batch = node().batches[next_batch_++];
    committed_.take(batch);
    commit(batch->end().offset);
    check_released();
  }

  void check_released() {
    const bool lags = committed_.end() < seal();
    std::erase_if(waiting_, [&](const Read& read) {
      const std::string reply = read.client->take();
      if (reply.empty()) return false;
      EXPECT_EQ(reply, committed_.answer(read.select, read.command)) << read.command;
      passed_ += lags && &read == &waiting_.back();
      idle_.push_back(read.client);
      return true;
    });
  }

  size_t uncommitted() { return node().batches.size() - next_batch_; }

  std::mt19937_64 dice_{static_cast<uint64_t>(GetParam())};
  CommittedServer committed_;
  size_t next_batch_ = 1;  // both servers began with the same opening batch
  std::list<Read> waiting_;
  std::vector<TestClient*> idle_;
  int passed_ = 0;
};

TEST_P(RandomCommits, EveryReleasedReplyIsTrueOfTheCommittedData) {
  constexpr int kTurns = 3000;
  run("CONFIG SET expired-stream gone");
  run(GetParam() % 2 == 0 ? "DEBUG SET-ACTIVE-EXPIRE 0" : "DEBUG SET-ACTIVE-EXPIRE 1");
  while (uncommitted() > 0) commit_next();
  for (int turn = 0; turn < kTurns && !HasFailure(); ++turn) {
    play_turn();
    if (below(3) == 0) advance(1);
    seal();
    for (const size_t lag = below(16); uncommitted() > lag;) commit_next();
  }
  while (uncommitted() > 0) commit_next();
  EXPECT_TRUE(waiting_.empty());
  EXPECT_GT(passed_, kTurns / 3);
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomCommits, testing::Range(0, 4));

}  // namespace
}  // namespace ebb
