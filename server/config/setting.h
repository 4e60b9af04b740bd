#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"
#include "server/config/configuration.h"

// The settings table, which feeds the file, the flags, CONFIG and docs/configuration.md.
namespace ebb {

struct Setting {
  enum class Effect {
    kActive,
    kInert,        // one of Redis's that means nothing here; any valid value is kept and ignored
    kUnsupported,  // ignoring it would mislead, so only its default is accepted
  };

  enum class Change {
    kAnyTime,
    kProtected,  // CONFIG SET needs `enable-protected-configs`
    kAtStart,
  };

  Setting&& at_start() && {
    change = Change::kAtStart;
    return std::move(*this);
  }
  Setting&& protect() && {
    change = Change::kProtected;
    return std::move(*this);
  }
  Setting&& also(std::string_view older_name) && {
    alias = older_name;
    return std::move(*this);
  }
  Setting&& hide() && {
    hidden = true;
    return std::move(*this);
  }
  Setting&& reread() && {
    rereads = true;
    return std::move(*this);
  }
  Setting&& accumulate() && {
    accumulates = true;
    return std::move(*this);
  }

  std::string_view name;
  std::string_view alias;
  std::string syntax;
  std::string_view description;  // of an active one
  Effect effect = Effect::kActive;
  Change change = Change::kAnyTime;
  bool several_words = false;
  bool hidden = false;       // CONFIG GET shows it only to someone who names it
  bool accumulates = false;  // repeated lines add to the value, and an empty one clears it
  bool rereads = false;      // it names a file, which may have changed although the name has not

  // Both use the spelling of CONFIG. A failed `set` may leave the value half changed.
  std::function<std::string(const SettingValues&)> get;
  std::function<Status(SettingValues&, std::string_view text)> set;
};

struct SettingGroup {
  // A heading for active settings. For the others, why they are ignored or refused.
  std::string_view topic;
  std::vector<Setting> settings;
};

std::vector<SettingGroup> active_settings();
std::vector<SettingGroup> inert_settings();
std::vector<SettingGroup> unsupported_settings();

// All of the above, in that order.
std::span<const Setting> all_settings();
// By name or alias, in any letter case. Null if there is none.
const Setting* find_setting(std::string_view name);
// The name or alias that `name` is most likely a misspelling of.
std::string_view nearest_setting_name(std::string_view name);

}  // namespace ebb
