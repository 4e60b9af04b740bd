#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include "server/base/direction.h"
#include "server/dispatch/call.h"

// What the commands that pop from one of several lists or sorted sets share.
namespace ebb {

// How a command spells the two ends: LEFT and RIGHT, or MIN and MAX.
struct EndNames {
  std::string_view first;
  std::string_view last;
};

// The direction in which popping from the named end goes.
Result<Direction> end_from(std::string_view word, EndNames names);

struct MultiPop {
  Arguments keys;
  Direction direction;
  size_t count = 1;
};

// Parses "numkeys key [key ...] end [COUNT count]".
Result<MultiPop> multi_pop_from(Arguments words, EndNames names);

// Calls `pop(WriteKey&)` on the first of `keys` that exists. If none does, it blocks when given a
// `timeout` (the word, in seconds) and allowed to, and otherwise replies with a null array.
template <typename T, typename Pop>
Status pop_from_first(Call& call, Arguments keys, std::optional<std::string_view> timeout,
                      Pop pop) {
  std::optional<Millis> wait;
  if (timeout) wait = EBB_TRY(timeout_in_seconds(*timeout, call.now()));
  for (const std::string_view name : keys) {
    WriteKey key = EBB_TRY(call.write<T>(name));
    if (key.exists()) {
      pop(key);
      return {};
    }
  }
  if (timeout && call.may_wait()) {
    call.block(keys, kTypeOf<T>, wait);
  } else {
    call.reply().null_array();
  }
  return {};
}

}  // namespace ebb
