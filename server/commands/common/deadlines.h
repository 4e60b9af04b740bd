#pragma once

#include <cstdint>
#include <string_view>

#include "server/dispatch/call.h"

// Every way of giving a key a lifetime reduces to one absolute deadline, and only that is logged.
namespace ebb {

inline constexpr Event kExpireEvent{EventClass::kGeneric, "expire"};

enum class TimeForm : uint8_t { kSeconds, kMillis, kUnixSeconds, kUnixMillis };

constexpr bool is_relative(TimeForm form) {
  return form == TimeForm::kSeconds || form == TimeForm::kMillis;
}
constexpr bool is_in_seconds(TimeForm form) {
  return form == TimeForm::kSeconds || form == TimeForm::kUnixSeconds;
}

// NX, XX, GT and LT.
struct ExpireConditions {
  bool has_none = false;
  bool has_one = false;
  bool later = false;
  bool sooner = false;

  // Consumes the next word if it is one of them.
  bool accept_from(Options& options);
  // What has no deadline lives for ever: nothing is later than that, and everything is sooner.
  bool allow(Deadline present, UnixTime proposed) const {
    if (!present) return !has_one && !later;
    return !has_none && (!later || proposed > *present) && (!sooner || proposed < *present);
  }
};

std::unexpected<Error> invalid_expire_time(const Call& call);

// Both fail if the deadline does not fit 64 bits of milliseconds. The second, for SET and GETEX,
// also refuses a number that is zero or negative.
Result<UnixTime> deadline_from(const Call& call, std::string_view word, TimeForm form);
Result<UnixTime> deadline_from_positive(const Call& call, std::string_view word, TimeForm form);

// These change a key that exists, and log the effect. A deadline that has passed deletes it.
void impose_deadline(Call& call, WriteKey& key, UnixTime deadline);
// False if it had none.
bool lift_deadline(Call& call, WriteKey& key);

}  // namespace ebb
