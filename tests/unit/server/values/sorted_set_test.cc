#include "server/values/sorted_set.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

#include "tests/unit/server/values/samples.h"

namespace ebb {
namespace {

using Scored = std::pair<double, std::string>;
using Ranking = std::vector<Scored>;

Ranking ranks_of(const SortedSet& set, size_t first, size_t count, Direction direction) {
  Ranking ranking;
  set.walk(first, count, direction,
           [&](std::string_view member, double score) { ranking.emplace_back(score, member); });
  return ranking;
}

double sample_score(Random& random) {
  if (random.below(50) == 0) return random.below(2) == 0 ? HUGE_VAL : -HUGE_VAL;
  return (static_cast<double>(random.below(400)) - 200) / 3;
}

class SortedSetModel {
 public:
  explicit SortedSetModel(uint64_t seed) : random_(seed), limits_(sample_limits(seed)) {}

  void run(int steps, uint64_t variety) {
    for (int step = 0; step < steps && !testing::Test::HasFailure(); ++step) {
      change(sample_text(random_, variety), sample_growth(random_, step, steps / 2));
      ASSERT_EQ(set_.size(), ranking_.size());
      if (step % 20 == 0) compare_a_range();
      if (step % (steps / 4) == steps / 5) set_ = set_.clone();
    }
    EXPECT_EQ(ranks_of(set_, 0, set_.size(), Direction::kForward), ranking_);
  }

 private:
  ptrdiff_t rank_for(const Scored& scored) const {
    return std::ranges::lower_bound(ranking_, scored) - ranking_.begin();
  }

  void change(const std::string& member, bool grow) {
    std::optional<double> previous;
    if (const auto known = scores_.extract(member)) {
      previous = known.mapped();
      const ptrdiff_t rank = rank_for({*previous, member});
      EXPECT_EQ(set_.rank_of(member), rank);
      ranking_.erase(ranking_.begin() + rank);
    }
    EXPECT_EQ(set_.find(member), previous);
    if (grow) {
      const Scored scored(sample_score(random_), member);
      EXPECT_EQ(set_.set(member, scored.first, limits_), previous);
      ranking_.insert(ranking_.begin() + rank_for(scored), scored);
      scores_[member] = scored.first;
      return;
    }
    EXPECT_EQ(set_.erase(member), previous.has_value());
    const size_t first = random_.below(ranking_.size());
    const size_t count = std::min<size_t>(random_.below(3), ranking_.size() - first);
    set_.erase_ranks(first, count);
    for (size_t left = count; left > 0; --left) {
      scores_.erase(ranking_[first].second);
      ranking_.erase(ranking_.begin() + static_cast<ptrdiff_t>(first));
    }
  }

  void compare_a_range() {
    const double score = sample_score(random_);
    EXPECT_EQ(set_.count_below_score(score, false), rank_for({score, ""}));
    EXPECT_EQ(set_.count_below_score(score, true), rank_for({score, "\xff"}));
    const auto first = static_cast<ptrdiff_t>(random_.below(ranking_.size()));
    const auto count = std::min<ptrdiff_t>(std::ssize(ranking_) - first, 100);
    Ranking expected(ranking_.begin() + first, ranking_.begin() + first + count);
    EXPECT_EQ(ranks_of(set_, first, count, Direction::kForward), expected);
    std::ranges::reverse(expected);
    EXPECT_EQ(ranks_of(set_, first, count, Direction::kBackward), expected);
  }

  Random random_;
  EncodingLimits limits_;
  SortedSet set_;
  Ranking ranking_;
  std::map<std::string, double> scores_;
};

TEST(SortedSetTest, AgreesWithASortedVectorUnderRandomChanges) {
  for (uint64_t seed = 0; seed < 8; ++seed) {
    SCOPED_TRACE(seed);
    SortedSetModel(seed).run(2000, 300);
  }
}

TEST(SortedSetTest, AgreesWithASortedVectorWhileTheTreeGainsAndLosesLevels) {
  SortedSetModel(4).run(10'000, 50'000);
}

TEST(SortedSetTest, CanBeFilledAndDrainedFromEitherEnd) {
  constexpr int kCount = 5000;
  for (const int sign : {1, -1}) {
    for (const bool from_lowest : {true, false}) {
      SortedSet set;
      for (int at = 0; at < kCount; ++at) set.set(std::to_string(at), sign * at, {});
      for (int gone = 0; gone < kCount; ++gone) {
        const size_t rank = from_lowest ? 0 : set.size() - 1;
        const int member = from_lowest == (sign == 1) ? gone : kCount - 1 - gone;
        ASSERT_EQ(set.rank_of(std::to_string(member)), rank);
        set.erase_ranks(rank, 1);
      }
      EXPECT_LT(set.memory_bytes(), 2048);
    }
  }
}

TEST(SortedSetTest, CountsByMemberAlikeInBothEncodingsEvenWhenScoresDiffer) {
  Random random(1);
  SortedSet compact;
  SortedSet large;
  for (int count = 0; count < 300; ++count) {
    const std::string member = sample_text(random, 1000);
    const double score = sample_score(random);
    compact.set(member, score, sample_limits(2));
    large.set(member, score, sample_limits(0));
    ASSERT_EQ(compact.count_below_member(member, true), large.count_below_member(member, true));
  }
  EXPECT_NE(compact.is_compact(), large.is_compact());
}

TEST(SortedSetTest, BecomesASkiplistPastEitherLimit) {
  SortedSet many;
  for (int member = 0; member < 128; ++member) many.set(std::to_string(member), 1, {});
  many.set("0", 2, {});
  EXPECT_EQ(many.encoding_name(), "listpack");
  many.set("one more", 1, {});
  EXPECT_EQ(many.encoding_name(), "skiplist");

  SortedSet wide;
  wide.set(std::string(64, 'm'), 1, {});
  EXPECT_EQ(wide.encoding_name(), "listpack");
  wide.set(std::string(65, 'm'), 1, {});
  EXPECT_EQ(wide.encoding_name(), "skiplist");
}

TEST(SortedSetTest, StoresNegativeZeroAsZero) {
  SortedSet set;
  set.set("m", -0.0, {});
  EXPECT_FALSE(std::signbit(*set.find("m")));
}

TEST(SortedSetTest, LargeSetTakesUnderSixtyBytesForEachSixteenByteMember) {
  constexpr size_t kCount = 40'000;
  Random random(1);
  SortedSet set;
  for (size_t at = 0; at < kCount; ++at) {
    set.set("member:" + std::to_string(100'000'000 + at), static_cast<double>(random.next()), {});
  }
  EXPECT_GT(set.memory_bytes(), kCount * 44);
  EXPECT_LT(set.memory_bytes(), kCount * 60);
}

}  // namespace
}  // namespace ebb
