#include "server/dispatch/exact_keys.h"

#include <algorithm>

#include "server/base/words.h"
#include "server/dispatch/arguments.h"

namespace ebb {
namespace {

KeyFlags key_flags_of_set(Arguments request) {
  const auto is_get = [](std::string_view word) { return same_word(word, "get"); };
  return std::ranges::any_of(request.subspan(3), is_get) ? kReadsAndUpdates : kOverwrites;
}

KeyFlags key_flags_of_bitfield(Arguments request) {
  for (Options options(request.subspan(2)); !options.done(); options.next()) {
    if (options.accept("get", 2)) {
      options.next();
    } else if (!options.accept("overflow", 1)) {
      return kReadsAndUpdates;
    }
  }
  return kReads;
}

}  // namespace

std::vector<KeyUse> exact_keys_of(const CommandSpec& command, Arguments arguments) {
  std::vector<KeyUse> keys = keys_of(command, arguments);
  if (command.name == "set") keys.front().flags = key_flags_of_set(arguments);
  if (command.name == "bitfield") keys.front().flags = key_flags_of_bitfield(arguments);
  return keys;
}

}  // namespace ebb
