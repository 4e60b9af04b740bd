#pragma once

#include <span>
#include <string_view>
#include <vector>

namespace ebb {

// A command's arguments, name first, with "(redacted)" in place of each credential. It goes by the
// words alone, so it also covers a command that failed before it got as far as the password.
std::vector<std::string_view> redact_secrets(std::span<const std::string_view> arguments);

}  // namespace ebb
