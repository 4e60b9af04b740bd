#include "server/dispatch/command.h"

#include "server/base/numbers.h"

namespace ebb {

std::vector<KeyUse> keys_of(const CommandSpec& command, Arguments arguments) {
  const int64_t words = std::ssize(arguments);
  std::vector<KeyUse> found;
  for (const KeySpec& spec : command.keys) {
    int64_t first = spec.first;
    int64_t last = spec.last < 0 ? words + spec.last : spec.last;
    switch (spec.kind) {
      case KeySpec::Kind::kNone:
        continue;
      case KeySpec::Kind::kRange:
        break;
      case KeySpec::Kind::kCounted: {
        const int64_t count = parse_integer(arguments[spec.first]).value_or(-1);
        if (count < 0 || count >= words - spec.first) return {};
        first = spec.first + 1;
        last = spec.first + count;
        break;
      }
      case KeySpec::Kind::kFound:
        first = last = static_cast<int64_t>(spec.finder(arguments));
        if (first == 0) continue;
        break;
      case KeySpec::Kind::kStreams:
        first = static_cast<int64_t>(spec.finder(arguments));
        if (first == 0) continue;
        last = first + (words - first) / 2 - 1;
        break;
    }
    for (int64_t index = first; index <= last && index < words; index += spec.step) {
      found.push_back({static_cast<size_t>(index), spec.flags});
    }
  }
  return found;
}

}  // namespace ebb
