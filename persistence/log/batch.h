#pragma once

#include <memory>
#include <string_view>

#include "persistence/common/clock.h"
#include "persistence/log/payload.h"
#include "persistence/log/position.h"

namespace ebb {

// The unit of the log. Its payload is whole RESP commands: it is never empty, starts with a SELECT
// and never splits a transaction.
struct Batch {
  Epoch epoch;
  Offset offset;  // of the payload's first byte
  UnixTime time;  // the primary's clock, which stood still for the whole batch
  Payload payload;

  LogPosition end() const { return {epoch, offset + payload.size()}; }
};

// Immutable once sealed, and shared by the AOF and every replica stream.
using BatchPtr = std::shared_ptr<const Batch>;

// The payload of the batch that opens an epoch. It changes no data but takes up offsets, so a log
// shows every epoch that it has been through.
inline constexpr std::string_view kEpochOpeningPayload = "*2\r\n$6\r\nSELECT\r\n$1\r\n0\r\n";

// Whether an epoch of this length holds no data. An epoch opens with one batch of
// kEpochOpeningPayload, or with two in a group, and a batch that writes anything is longer than
// that payload.
constexpr bool is_empty_epoch(uint64_t length) {
  return length == kEpochOpeningPayload.size() || length == 2 * kEpochOpeningPayload.size();
}

}  // namespace ebb
