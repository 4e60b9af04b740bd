#include <fmt/format.h>

#include "server/config/setting.h"
#include "tests/unit/docs/pages.h"

namespace ebb {
namespace {

constexpr std::string_view kConfigurationIntroduction = R"(# Configuration

Ebb starts as `redis-server` does, and reads a `redis.conf` as it is. Settings that Redis has keep their names and
defaults.

```sh
ebb-server /etc/redis/redis.conf --port 7000            # flags are applied after the file
ebb-server --port 6380 --replicaof 127.0.0.1 6379 --save ""
```

| Subject | Rule |
| --- | --- |
| Lines | `name value ...`, in any letter case. A comment starts with `#` and has a line of its own. |
| Quotes | `"a b\n\x00"` reads escapes; `'a b'` does not. |
| Sizes | Bytes, or `k`, `m`, `g` (powers of 1000), or `kb`, `mb`, `gb` (powers of 1024). |
| Repeats | The last line wins. `save` lines add up, and `save ""` clears them. |
| `include path` | Reads another file at that point. The path may have wildcards. |
| Relative paths | Start from `dir`. |
| Encoding | UTF-8, or UTF-16 with a byte-order mark; any kind of line end. |
| Errors | Ebb exits, naming the line and the cause, or the nearest name to an unknown one. |

While Ebb runs, `CONFIG GET` reads settings by pattern, and `CONFIG SET` changes several at once, all or none. It cannot
change those marked *start*, and changes those marked *protected* only under `enable-protected-configs`.
`CONFIG REWRITE` edits the lines of the file whose values have changed, and leaves included files alone.

)";

constexpr std::string_view kInertIntroduction = R"(
## Settings that have no effect

These are checked, kept and shown by `CONFIG GET`. One line of the log names those that were given.

| Why | Settings |
| --- | --- |
)";

constexpr std::string_view kUnsupportedIntroduction = R"(
## Settings that are refused

Ignoring these would mislead, so only the value shown is accepted. The directives `rename-command`, `loadmodule`
and `sentinel` are refused too.

| Settings | Error |
| --- | --- |
)";

std::string default_of(const Setting& setting) {
  const std::string value = setting.get(SettingValues());
  return value.empty() ? "\"\"" : value;
}

std::string setting_row(const Setting& setting) {
  std::string notes(setting.description);
  if (!setting.alias.empty()) notes += fmt::format(" Also `{}`.", setting.alias);
  if (setting.change == Setting::Change::kAtStart) notes += " *start*";
  if (setting.change == Setting::Change::kProtected) notes += " *protected*";
  return fmt::format("| `{}` | {} | {} | {} |\n", setting.name, code_in_cell(setting.syntax),
                     code_in_cell(default_of(setting)), notes);
}

std::string names_in(const SettingGroup& group) {
  std::vector<std::string> names;
  for (const Setting& setting : group.settings) {
    const bool fixed = setting.effect == Setting::Effect::kUnsupported;
    names.push_back(fixed ? fmt::format("`{} {}`", setting.name, default_of(setting))
                          : code_in_cell(setting.name));
  }
  return fmt::to_string(fmt::join(names, ", "));
}

}  // namespace

std::string configuration_page() {
  std::string text(kConfigurationIntroduction);
  text += generated_notice("the settings table in `server/config`");
  for (const SettingGroup& group : active_settings()) {
    text += fmt::format("\n## {}\n\n| Setting | Value | Default | Meaning |\n", group.topic);
    text += "| --- | --- | --- | --- |\n";
    for (const Setting& setting : group.settings) text += setting_row(setting);
  }
  text += kInertIntroduction;
  for (const SettingGroup& group : inert_settings()) {
    text += fmt::format("| {} | {} |\n", group.topic, names_in(group));
  }
  text += kUnsupportedIntroduction;
  for (const SettingGroup& group : unsupported_settings()) {
    text += fmt::format("| {} | {} |\n", names_in(group), group.topic);
  }
  return text;
}

}  // namespace ebb
