#include "server/values/member_deadlines.h"

#include <algorithm>
#include <cstdint>

namespace ebb {

MemberDeadlines MemberDeadlines::clone() const {
  MemberDeadlines copy;
  copy.by_deadline_ = by_deadline_.clone();
  copy.first_ = first_;
  return copy;
}

std::optional<UnixTime> MemberDeadlines::find(std::string_view member) const {
  const std::optional<double> millis = by_deadline_.find(member);
  return millis ? std::optional(unix_time(static_cast<int64_t>(*millis))) : std::nullopt;
}

size_t MemberDeadlines::count_due(UnixTime now) const {
  if (now <= first_) return 0;
  return by_deadline_.count_below_score(static_cast<double>(unix_millis(now)), false);
}

void MemberDeadlines::visit_earliest(size_t count,
                                     absl::FunctionRef<void(std::string_view)> visit) const {
  by_deadline_.walk(0, count, Direction::kForward,
                    [visit](std::string_view member, double /*millis*/) { visit(member); });
}

void MemberDeadlines::set(std::string_view member, UnixTime deadline,
                          const EncodingLimits& limits) {
  // An RDB file stores 48 bits, and a score holds any such number exactly.
  constexpr int64_t kLatestMillis = (int64_t{1} << 48) - 1;
  const int64_t millis = std::clamp<int64_t>(unix_millis(deadline), 0, kLatestMillis);
  by_deadline_.set(member, static_cast<double>(millis), limits);
  refresh_first();
}

bool MemberDeadlines::erase(std::string_view member) {
  if (!by_deadline_.erase(member)) return false;
  refresh_first();
  return true;
}

void MemberDeadlines::refresh_first() {
  first_ = UnixTime::max();
  if (empty()) return;
  by_deadline_.walk(0, 1, Direction::kForward, [this](std::string_view /*member*/, double millis) {
    first_ = unix_time(static_cast<int64_t>(millis));
  });
}

}  // namespace ebb
