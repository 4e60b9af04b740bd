#include "server/config/setting.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "server/base/words.h"

namespace ebb {
namespace {

// Longer than any name, so cutting here bounds the search without changing a useful answer.
constexpr size_t kLongestComparedName = 64;

// Levenshtein's distance.
size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    size_t diagonal = row[0]++;
    for (size_t index = 1; index < row.size(); ++index) {
      const size_t replaced = diagonal + (letter == to[index - 1] ? 0 : 1);
      diagonal =
          std::exchange(row[index], std::min({replaced, row[index] + 1, row[index - 1] + 1}));
    }
  }
  return row.back();
}

std::vector<Setting> gather_settings() {
  std::vector<Setting> settings;
  for (const auto part : {active_settings, inert_settings, unsupported_settings}) {
    for (SettingGroup& group : part()) {
      std::ranges::move(group.settings, std::back_inserter(settings));
    }
  }
  return settings;
}

}  // namespace

std::span<const Setting> all_settings() {
  static const std::vector<Setting> kSettings = gather_settings();
  return kSettings;
}

const Setting* find_setting(std::string_view name) {
  for (const Setting& setting : all_settings()) {
    if (same_word(name, setting.name) || (!name.empty() && same_word(name, setting.alias))) {
      return &setting;
    }
  }
  return nullptr;
}

std::string_view nearest_setting_name(std::string_view name) {
  const std::string wanted = to_lower(name.substr(0, kLongestComparedName));
  std::string_view nearest = "include";
  size_t least = edit_distance(wanted, nearest);
  for (const Setting& setting : all_settings()) {
    for (const std::string_view candidate : {setting.name, setting.alias}) {
      const size_t distance = edit_distance(wanted, candidate);
      if (!candidate.empty() && distance < least) {
        least = distance;
        nearest = candidate;
      }
    }
  }
  return nearest;
}

}  // namespace ebb
