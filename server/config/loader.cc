#include "server/config/loader.h"

#include <fmt/format.h>

#include <algorithm>

#include "server/base/words.h"
#include "server/config/config_file.h"
#include "server/config/secrets.h"
#include "server/config/setting.h"

namespace ebb {
namespace {

constexpr int kMaxIncludeDepth = 16;
constexpr size_t kLongestEcho = 80;

std::string echo(std::string_view text) {
  return quote_word(text.substr(0, kLongestEcho)) + (text.size() > kLongestEcho ? "..." : "");
}

Error why_not_a_setting(std::string_view name) {
  if (same_word(name, "rename-command")) {
    return {"rename-command: renaming or hiding commands is not supported"};
  }
  if (same_word(name, "loadmodule")) {
    return {"loadmodule: modules are not supported"};
  }
  if (same_word(name, "sentinel")) {
    return {"sentinel: running as a Redis Sentinel is not supported; use etcd and group"};
  }
  // What follows "=" or ":" is a value in another file format, and may be a password.
  const size_t separator = name.find_first_of("=:");
  const std::string_view bare_name = name.substr(0, separator);
  if (separator != std::string_view::npos && find_setting(bare_name) != nullptr) {
    return {fmt::format("{}: put a space, not '{}', before the value", bare_name, name[separator])};
  }
  return {fmt::format("unknown setting {}; the nearest is \"{}\"", echo(bare_name),
                      nearest_setting_name(bare_name))};
}

}  // namespace

Status Loader::apply_file(const std::string& path) {
  if (open_files_ == kMaxIncludeDepth) {
    return failure("includes are nested too deeply; does {} include itself?", path);
  }
  const std::vector<std::string> lines = EBB_TRY(read_config_lines(path));
  ++open_files_;
  EBB_TRY(apply_lines(lines, path));
  --open_files_;
  return {};
}

Status Loader::apply_lines(std::span<const std::string> lines, const std::string& path) {
  std::set<std::string> users;
  for (size_t index = 0; index < lines.size(); ++index) {
    const auto at_line = [&](const Error& error) {
      return failure("{}, line {}: {}", path, index + 1, error.message);
    };
    const Result<std::optional<Directive>> parsed = parser_.parse_line(lines[index]);
    if (!parsed) return at_line(parsed.error());
    if (!*parsed) continue;
    const Directive& directive = **parsed;
    const Status applied = apply(directive);
    if (applied && same_word(directive.name, "user") && !users.insert(directive.words[0]).second) {
      return at_line({fmt::format("Duplicate user {} found", echo(directive.words[0]))});
    }
    if (applied) continue;
    if (directive.name != "dir") return at_line(applied.error());
    dir_status_ = at_line(applied.error());
  }
  return {};
}

Status Loader::apply(const Directive& directive) {
  if (directive.name == "include") {
    return include(directive);
  }
  if (same_word(directive.name, "user")) {
    if (directive.words.empty()) return failure("user: the name is missing");
    // A flag, or a line of another file, replaces an earlier definition.
    values_.users[directive.words.front()] = {directive.words.begin() + 1, directive.words.end()};
    return {};
  }
  return apply_setting(directive);
}

Status Loader::apply_setting(const Directive& directive) {
  const Setting* const setting = find_setting(directive.name);
  if (setting == nullptr) {
    return std::unexpected(why_not_a_setting(directive.name));
  }
  const std::vector<std::string>& words = directive.words;
  if (!setting->several_words && words.size() != 1) {
    const bool comment = words.size() > 1 && words[1].starts_with('#');
    return failure("{}: wrong number of arguments; {}", setting->name,
                   comment ? "a comment needs a line of its own"
                           : fmt::format("it takes one value ({})", setting->syntax));
  }
  const std::string text = fmt::to_string(fmt::join(words, " "));
  const bool repeated = !given_.insert(setting->name).second;
  const bool adds = setting->accumulates && repeated && !text.empty();
  const Status set = setting->set(values_, adds ? setting->get(values_) + ' ' + text : text);
  if (!set) {
    return failure("{} {}: {}", setting->name,
                   is_secret_setting(setting->name) ? "(redacted)" : echo(text),
                   set.error().message);
  }
  if (setting->name == "dir") dir_status_ = {};
  return {};
}

Status Loader::include(const Directive& directive) {
  if (directive.words.size() != 1) {
    return failure("include: wrong number of arguments; it takes one path or pattern");
  }
  for (const std::string& path : matching_files(values_.settings.dir, directive.words.front())) {
    EBB_TRY(apply_file(path));
  }
  return {};
}

}  // namespace ebb
