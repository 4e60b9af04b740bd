#include "server/commands/common/deadlines.h"

#include "server/base/numbers.h"

namespace ebb {
namespace {

Result<UnixTime> to_deadline(const Call& call, int64_t amount, TimeForm form) {
  int64_t millis = 0;
  if (__builtin_mul_overflow(amount, is_in_seconds(form) ? 1000 : 1, &millis) ||
      __builtin_add_overflow(millis, is_relative(form) ? unix_millis(call.now()) : 0, &millis)) {
    return invalid_expire_time(call);
  }
  return unix_time(millis);
}

}  // namespace

bool ExpireConditions::accept_from(Options& options) {
  bool* const flag = options.accept("nx")   ? &has_none
                     : options.accept("xx") ? &has_one
                     : options.accept("gt") ? &later
                     : options.accept("lt") ? &sooner
                                            : nullptr;
  if (flag != nullptr) *flag = true;
  return flag != nullptr;
}

std::unexpected<Error> invalid_expire_time(const Call& call) {
  return failure("ERR invalid expire time in '{}' command", call.command().name);
}

Result<UnixTime> deadline_from(const Call& call, std::string_view word, TimeForm form) {
  return to_deadline(call, EBB_TRY(integer_from(word)), form);
}

Result<UnixTime> deadline_from_positive(const Call& call, std::string_view word, TimeForm form) {
  const int64_t amount = EBB_TRY(integer_from(word));
  if (amount <= 0) return invalid_expire_time(call);
  return to_deadline(call, amount, form);
}

void impose_deadline(Call& call, WriteKey& key, UnixTime deadline) {
  if (call.has_passed(deadline)) {
    key.erase();
    call.log_as({"DEL", key.name()});
  } else {
    key.set_deadline(deadline, kExpireEvent);
    call.log_as({"PEXPIREAT", key.name(), NumberText(unix_millis(deadline)).view()});
  }
}

bool lift_deadline(Call& call, WriteKey& key) {
  if (!key.deadline()) return false;
  key.set_deadline(std::nullopt, {EventClass::kGeneric, "persist"});
  call.log_as({"PERSIST", key.name()});
  return true;
}

}  // namespace ebb
