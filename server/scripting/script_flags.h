#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "persistence/common/result.h"

// What a script or a library declares about itself in its first line, the shebang.
namespace ebb {

using ScriptFlags = uint8_t;
inline constexpr ScriptFlags kNoWrites = 1 << 0;
inline constexpr ScriptFlags kAllowOom = 1 << 1;
inline constexpr ScriptFlags kAllowStale = 1 << 2;
// These two concern only a cluster.
inline constexpr ScriptFlags kNoCluster = 1 << 3;
inline constexpr ScriptFlags kAllowCrossSlotKeys = 1 << 4;
// There is no shebang, so the script is judged by each command that it calls.
inline constexpr ScriptFlags kUndeclared = 1 << 5;

inline constexpr std::array<std::pair<std::string_view, ScriptFlags>, 5> kScriptFlagNames{{
    {"no-writes", kNoWrites},
    {"allow-oom", kAllowOom},
    {"allow-stale", kAllowStale},
    {"no-cluster", kNoCluster},
    {"allow-cross-slot-keys", kAllowCrossSlotKeys},
}};

// Zero if there is none.
ScriptFlags script_flag_named(std::string_view name);

// Errors are whole replies.
Result<ScriptFlags> flags_of_script(std::string_view source);
Result<std::string> name_of_library(std::string_view source);

// It keeps the shebang's line break, so that lines keep their numbers.
std::string_view without_shebang(std::string_view source);

// For the name of a library or a function.
Status check_library_name(std::string_view name);

}  // namespace ebb
