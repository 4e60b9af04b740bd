#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/commands/geo/geohash.h"
#include "server/dispatch/call.h"

namespace ebb::geo {

// The ways to write a search.
enum class Form : uint8_t { kRadius, kRadiusByMember, kSearch, kSearchStore };

struct Query {
  enum class Order : uint8_t { kAsFound, kNearestFirst, kFarthestFirst };

  const SortedSet* places = nullptr;  // null if the key is absent
  Area area;
  double unit = 1;  // in metres

  Order order = Order::kAsFound;
  std::optional<size_t> count;
  bool takes_any = false;  // stop at `count` matches, rather than choose among all

  bool with_distance = false;
  bool with_score = false;
  bool with_point = false;
  size_t detail_count() const { return size_t{with_distance} + with_score + with_point; }

  std::optional<std::string_view> destination;
  bool stores_distance = false;
};

// Looks up the source key too, since a search may start from one of its members.
Result<Query> query_from(const Call& call, Form form);

}  // namespace ebb::geo
