#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <optional>
#include <string_view>

#include "persistence/common/clock.h"
#include "server/values/encoding_limits.h"
#include "server/values/sorted_set.h"

namespace ebb {

// The deadlines of one collection's members, by name and in order of time. The collection owns
// this and keeps it in step with its members. A member is due once `now` is past its deadline.
class MemberDeadlines {
 public:
  bool empty() const { return by_deadline_.empty(); }
  // The heap memory held, without this object itself.
  size_t memory_bytes() const { return by_deadline_.memory_bytes(); }
  MemberDeadlines clone() const;

  std::optional<UnixTime> find(std::string_view member) const;
  // The earliest deadline, or UnixTime::max() if there is none.
  UnixTime first() const { return first_; }
  bool is_due(std::string_view member, UnixTime now) const {
    return now > first_ && now > find(member).value_or(UnixTime::max());
  }
  size_t count_due(UnixTime now) const;
  // Visits the `count` members that have the earliest deadlines. There must be that many.
  void visit_earliest(size_t count, absl::FunctionRef<void(std::string_view member)> visit) const;

  // The deadline is clamped to 48 bits, which reach from 1970 to 10889.
  void set(std::string_view member, UnixTime deadline, const EncodingLimits& limits);
  // Returns whether the member had a deadline.
  bool erase(std::string_view member);

 private:
  void refresh_first();

  SortedSet by_deadline_;  // each score is a deadline in Unix milliseconds
  UnixTime first_ = UnixTime::max();
};

}  // namespace ebb
