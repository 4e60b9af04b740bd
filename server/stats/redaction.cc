#include "server/stats/redaction.h"

#include <algorithm>

#include "server/base/words.h"
#include "server/config/secrets.h"

namespace ebb {

std::vector<std::string_view> redact_secrets(std::span<const std::string_view> arguments) {
  std::vector<std::string_view> shown(arguments.begin(), arguments.end());
  const auto is = [&](size_t index, std::string_view word) {
    return index < arguments.size() && same_word(arguments[index], word);
  };
  const auto hide_after = [&](size_t index, size_t count) {
    const std::span rest = std::span(shown).subspan(index + 1);
    std::ranges::fill(rest.first(std::min(count, rest.size())), "(redacted)");
  };

  if (is(0, "auth")) {
    hide_after(0, shown.size());
  } else if (is(0, "acl") && (is(1, "setuser") || is(1, "getuser") || is(1, "deluser"))) {
    hide_after(1, shown.size());
  } else if (((is(0, "acl") && is(1, "dryrun")) ||
              (is(0, "command") && (is(1, "getkeys") || is(1, "getkeysandflags")))) &&
             shown.size() > 2) {
    hide_after(2, shown.size());  // they quote another request, which may hold a password
  } else if (is(0, "hello") || is(0, "migrate")) {
    for (size_t index = 1; index < shown.size(); ++index) {
      if (is(index, "auth") || is(index, "auth2")) {
        hide_after(index, is(0, "migrate") && is(index, "auth") ? 1 : 2);
      }
    }
  } else if (is(0, "config") && is(1, "set")) {
    for (size_t index = 2; index < shown.size(); ++index) {
      if (is_secret_setting(arguments[index])) {
        hide_after(index, 1);
      }
    }
  }
  return shown;
}

}  // namespace ebb
