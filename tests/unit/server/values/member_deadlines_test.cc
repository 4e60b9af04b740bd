#include "server/values/member_deadlines.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <string>

#include "server/base/random.h"

namespace ebb {
namespace {

TEST(MemberDeadlinesTest, AMemberIsDueOnlyOnceItsDeadlineHasPassed) {
  MemberDeadlines deadlines;
  deadlines.set("m", unix_time(100), {});
  EXPECT_FALSE(deadlines.is_due("m", unix_time(100)));
  EXPECT_EQ(deadlines.count_due(unix_time(100)), 0);
  EXPECT_TRUE(deadlines.is_due("m", unix_time(101)));
  EXPECT_EQ(deadlines.count_due(unix_time(101)), 1);
  EXPECT_FALSE(deadlines.is_due("other", unix_time(101)));

  EXPECT_TRUE(deadlines.erase("m"));
  EXPECT_TRUE(deadlines.empty());
  EXPECT_EQ(deadlines.first(), UnixTime::max());
}

TEST(MemberDeadlinesTest, ADeadlineIsClampedToWhatAFileCanHold) {
  MemberDeadlines deadlines;
  deadlines.set("early", unix_time(-5), {});
  deadlines.set("late", UnixTime::max(), {});
  EXPECT_EQ(deadlines.find("early"), unix_time(0));
  EXPECT_EQ(deadlines.find("late"), unix_time((int64_t{1} << 48) - 1));
}

TEST(MemberDeadlinesTest, ItAndItsCopyAgreeWithAMapThroughRandomChanges) {
  Random random(1);
  MemberDeadlines deadlines;
  std::map<std::string, UnixTime> model;
  for (int step = 0; step < 1000; ++step) {
    const std::string member = std::to_string(random.below(400));
    const UnixTime time = unix_time(static_cast<int64_t>(random.below(1000)));
    if (random.below(4) == 0) {
      ASSERT_EQ(deadlines.erase(member), model.erase(member) == 1);
    } else {
      deadlines.set(member, model[member] = time, {});
    }

    UnixTime first = UnixTime::max();
    size_t due = 0;
    for (const auto& [name, deadline] : model) {
      first = std::min(first, deadline);
      due += deadline < time ? 1 : 0;
    }
    const MemberDeadlines copy = deadlines.clone();
    ASSERT_EQ(copy.first(), first);
    ASSERT_EQ(copy.count_due(time), due);
    copy.visit_earliest(due, [&](std::string_view name) {
      EXPECT_LT(model.at(std::string(name)), time);
      --due;
    });
    ASSERT_EQ(due, 0);
  }
}

}  // namespace
}  // namespace ebb
