#include "server/scripting/script_flags.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <optional>
#include <ranges>
#include <vector>

#include "server/base/words.h"

namespace ebb {
namespace {

constexpr std::string_view kShebangMark = "#!";

// At least one word, unless the line is malformed or has no end.
std::optional<std::vector<std::string>> shebang_words(std::string_view source) {
  const size_t end = source.find('\n');
  return end == std::string_view::npos ? std::nullopt : split_words(source.substr(0, end));
}

}  // namespace

ScriptFlags script_flag_named(std::string_view name) {
  for (const auto& [known, flag] : kScriptFlagNames) {
    if (known == name) return flag;
  }
  return 0;
}

Result<ScriptFlags> flags_of_script(std::string_view source) {
  constexpr std::string_view kOption = "flags=";
  if (!source.starts_with(kShebangMark)) return kUndeclared;
  if (!source.contains('\n')) return failure("ERR Invalid script shebang");
  const auto words = shebang_words(source);
  if (!words) return failure("ERR Invalid engine in script shebang");
  if (words->front() != "#!lua") {
    return failure("ERR Unexpected engine in script shebang: {}", words->front());
  }
  ScriptFlags flags = 0;
  for (const std::string_view word : *words | std::views::drop(1)) {
    if (!word.starts_with(kOption)) return failure("ERR Unknown lua shebang option: {}", word);
    for (const auto part : std::views::split(word.substr(kOption.size()), ',')) {
      const std::string_view name(part.begin(), part.end());
      const ScriptFlags flag = script_flag_named(name);
      if (flag == 0) return failure("ERR Unexpected flag in script shebang: {}", name);
      flags |= flag;
    }
  }
  return flags;
}

Result<std::string> name_of_library(std::string_view source) {
  constexpr std::string_view kOption = "name=";
  if (!source.starts_with(kShebangMark)) return failure("ERR Missing library metadata");
  const auto words = shebang_words(source);
  if (!words) return failure("ERR Invalid library metadata");
  std::optional<std::string_view> name;
  for (const std::string_view word : *words | std::views::drop(1)) {
    if (!same_word(word.substr(0, kOption.size()), kOption)) {
      return failure("ERR Invalid metadata value given: {}", word);
    }
    if (name) return failure("ERR Invalid metadata value, name argument was given multiple times");
    name = word.substr(kOption.size());
  }
  if (!name) return failure("ERR Library name was not given");
  EBB_TRY(check_library_name(*name));
  const std::string engine = words->front().substr(kShebangMark.size());
  if (!same_word(engine, "lua")) return failure("ERR Engine '{}' not found", engine);
  return std::string(*name);
}

std::string_view without_shebang(std::string_view source) {
  if (!source.starts_with(kShebangMark)) return source;
  return source.substr(std::min(source.find('\n'), source.size()));
}

Status check_library_name(std::string_view name) {
  const auto allowed = [](char byte) { return absl::ascii_isalnum(byte) || byte == '_'; };
  if (!name.empty() && std::ranges::all_of(name, allowed)) return {};
  return failure(
      "ERR Library names can only contain letters, numbers, or underscores(_) and must be at least "
      "one character long");
}

}  // namespace ebb
