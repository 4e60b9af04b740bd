#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <utility>

namespace ebb {

using KeyName = std::pair<uint32_t, std::string>;  // a database and a key
using KeyView = std::pair<uint32_t, std::string_view>;

struct KeyOrder {
  using is_transparent = void;
  bool operator()(KeyView left, KeyView right) const { return left < right; }
};

// Ordered, so that one database's keys lie together.
template <typename Value>
using KeyMap = std::map<KeyName, Value, KeyOrder>;

}  // namespace ebb
