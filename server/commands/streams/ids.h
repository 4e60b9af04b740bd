#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"
#include "persistence/dataset/stream_id.h"
#include "server/protocol/request.h"

// The ways in which commands spell stream IDs.
namespace ebb {

// "5-3", or "5" for 5-0.
Result<StreamId> stream_id_from(std::string_view word);
Result<std::vector<StreamId>> stream_ids_from(Arguments words);
// Also "-" and "+", the least and the greatest.
Result<StreamId> stream_id_or_extreme_from(std::string_view word);

// The ends of an interval, as included IDs. "(" before an ID leaves it out, and an end with no
// sequence takes in the whole millisecond.
Result<StreamId> interval_start_from(std::string_view word);
Result<StreamId> interval_end_from(std::string_view word);

// What XADD is asked for: "5-3", "5-*" or "*".
struct WantedId {
  std::optional<uint64_t> millis;
  std::optional<uint64_t> sequence;
};
Result<WantedId> wanted_id_from(std::string_view word);

}  // namespace ebb
