#include "server/net/reactor.h"

#include <gmock/gmock.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <future>
#include <optional>
#include <thread>
#include <vector>

#include "tests/support/fake_clock.h"
#include "tests/unit/server/net/loop_test.h"

namespace ebb {
namespace {

using ReactorTest = LoopTest;

// Unlike `eventually`, this posts nothing, so the loop must wake by itself.
bool is_kept(std::promise<void>& promise) {
  return promise.get_future().wait_for(kPatience) == std::future_status::ready;
}

TEST_F(ReactorTest, TasksFromSeveralThreadsAllRunInEachThreadsOrder) {
  constexpr int kTasks = 5000;
  std::array<int, 4> next{};
  int misplaced = 0;
  {
    std::vector<std::jthread> posters;
    posters.reserve(next.size());
    for (int& expected : next) {
      posters.emplace_back([&] {
        for (int number = 0; number < kTasks; ++number) {
          loop_.post([&, number] { misplaced += number == expected++ ? 0 : 1; });
        }
      });
    }
  }
  on_loop([] {});
  EXPECT_THAT(next, testing::Each(kTasks));
  EXPECT_EQ(misplaced, 0);
}

TEST_F(ReactorTest, NoTaskIsMissedWhileTheLoopFallsAsleep) {
  int count = 0;
  for (int round = 0; round < 2000; ++round) on_loop([&] { ++count; });
  EXPECT_EQ(count, 2000);
}

TEST_F(ReactorTest, ATaskThatKeepsPostingItselfStarvesNeitherSocketsNorTimers) {
  BlockingSocket client = connect_socket_pair();
  bool spinning = true;
  std::promise<void> stopped;
  std::function<void()> spin = [&] { spinning ? loop_.post(spin) : stopped.set_value(); };
  loop_.post(spin);
  EXPECT_EQ(client.echo("ping"), "ping");
  Timer timer(loop_, [&] { spinning = false; });
  on_loop([&] { timer.start(Millis(1)); });
  EXPECT_TRUE(is_kept(stopped));
  on_loop([] {});
}

TEST_F(ReactorTest, AnEarlierTimerWakesALoopThatSleepsForALaterOne) {
  std::promise<void> fired;
  SteadyTime started;
  Timer late(loop_, [] { ADD_FAILURE() << "An hour has not passed"; });
  Timer early(loop_, [&] {
    EXPECT_GE(clock_.steady() - started, Millis(20));
    fired.set_value();
  });
  on_loop([&] { late.start(std::chrono::hours(1)); });
  // A round trip lets the loop fall asleep.
  EXPECT_EQ(connect_socket_pair().echo("ping"), "ping");
  on_loop([&] {
    started = clock_.steady();
    early.start(Millis(20));
  });
  EXPECT_TRUE(is_kept(fired));
  on_loop([&] { late.cancel(); });
}

TEST_F(ReactorTest, ATimerFiresAfterAnEarlierOneWasCancelled) {
  std::promise<void> fired;
  Timer cancelled(loop_, [] {});
  Timer kept(loop_, [&] { fired.set_value(); });
  on_loop([&] {
    cancelled.start(Millis(20));
    kept.start(Millis(40));
  });
  on_loop([&] { cancelled.cancel(); });
  EXPECT_TRUE(is_kept(fired));
  on_loop([] {});
}

TEST_F(ReactorTest, ATimerCanRestartItselfWithOrWithoutADelay) {
  std::promise<void> done;
  int left = 20;
  std::optional<Timer> timer;
  timer.emplace(loop_, [&] { --left > 0 ? timer->start(Millis(left % 2)) : done.set_value(); });
  on_loop([&] { timer->start(Millis(0)); });
  EXPECT_TRUE(is_kept(done));
  on_loop([] {});
}

TEST_F(ReactorTest, PollServesOldAndNewConnectionsButNoTaskOrTimer) {
  BlockingSocket client = connect();
  bool task_ran = false;
  bool timer_ran = false;
  Timer timer(loop_, [&] { timer_ran = true; });
  on_loop([&] {
    loop_.post([&] { task_ran = true; });
    timer.start(Millis(0));
    BlockingSocket newcomer(net::Socket::connect(address()).value());
    client.send("old");
    newcomer.send("new");
    client.socket().end_output();
    newcomer.socket().end_output();
    const SteadyTime deadline = clock_.steady() + kPatience / 2;
    while (!(sessions_.size() == 2 && sessions_[0]->closed() && sessions_[1]->closed())) {
      ASSERT_LT(clock_.steady(), deadline);
      loop_.poll();
    }
    EXPECT_EQ(client.receive(3), "old");
    EXPECT_EQ(newcomer.receive(3), "new");
    EXPECT_FALSE(task_ran || timer_ran);
  });
  EXPECT_TRUE(eventually([&] { return task_ran && timer_ran; }));
}

TEST_F(ReactorTest, EachSignalIsHandledOnTheLoopsThread) {
  std::thread::id loop_thread;
  std::vector<int> handled;
  on_loop([&] {
    loop_thread = std::this_thread::get_id();
    loop_.on_signal([&](int number) {
      EXPECT_EQ(std::this_thread::get_id(), loop_thread);
      handled.push_back(number);
    });
  });
  ::kill(::getpid(), SIGTERM);
  ASSERT_TRUE(eventually([&] { return handled.size() == 1; }));
  ::kill(::getpid(), SIGINT);
  ASSERT_TRUE(eventually([&] { return handled.size() == 2; }));
  EXPECT_THAT(handled, testing::ElementsAre(SIGTERM, SIGINT));
}

TEST(Reactor, ATurnRunsTasksThenDueTimersThenItsEnd) {
  FakeClock clock;
  Reactor loop(clock, 0);
  std::vector<std::string> steps;
  Timer due(loop, [&] { steps.emplace_back("timer"); });
  Timer later(loop, [&] { steps.emplace_back("later timer"); });
  due.start(Millis(10));
  later.start(Millis(11));
  clock.advance(Millis(10));
  loop.on_turn_end([&] { steps.emplace_back("end"); });
  loop.post([&] {
    steps.emplace_back("task");
    loop.post([&] { steps.emplace_back("next turn's task"); });
  });
  loop.stop();
  loop.run();
  EXPECT_THAT(steps, testing::ElementsAre("task", "timer", "end"));
}

}  // namespace
}  // namespace ebb
