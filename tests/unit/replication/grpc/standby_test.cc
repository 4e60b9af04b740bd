#include "replication/grpc/standby.h"

#include <gtest/gtest.h>

#include <future>

namespace ebb::replication {
namespace {

TEST(Standby, TheOtherThreadTakesOverWhileWorkHangs) {
  Standby standby;
  ASSERT_TRUE(standby.await_turn());
  auto other = std::async(std::launch::async, [&] { return standby.await_turn(); });
  EXPECT_FALSE(standby.guard([&] { other.wait(); }));
  EXPECT_TRUE(other.get());
}

TEST(Standby, TheThreadThatHungStandsByInItsTurn) {
  Standby standby;
  ASSERT_TRUE(standby.await_turn());
  std::promise<void> taken_over;
  std::promise<void> taken_back;
  auto other = std::async(std::launch::async, [&] {
    standby.await_turn();
    taken_over.set_value();
    return standby.guard([&] { taken_back.get_future().wait(); });
  });
  EXPECT_FALSE(standby.guard([&] { taken_over.get_future().wait(); }));
  EXPECT_TRUE(standby.await_turn());
  taken_back.set_value();
  EXPECT_FALSE(other.get());
}

TEST(Standby, AThreadThatWasNeverNeededGetsNoTurnAtTheEnd) {
  Standby standby;
  ASSERT_TRUE(standby.await_turn());
  EXPECT_TRUE(standby.guard([] {}));
  auto other = std::async(std::launch::async, [&] { return standby.await_turn(); });
  standby.end();
  EXPECT_FALSE(other.get());
}

}  // namespace
}  // namespace ebb::replication
