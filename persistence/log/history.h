#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"
#include "persistence/log/batch.h"
#include "persistence/log/position.h"

namespace ebb {

struct EpochStart {
  Epoch epoch;
  Offset offset;  // of the epoch's first byte

  bool operator==(const EpochStart&) const = default;
};

// Which epoch wrote each part of a log. An epoch has one writer, so two logs that hold the same
// epoch at some offset are equal up to that offset.
class LogHistory {
 public:
  // Epochs beyond this many are forgotten. Two logs that diverged in a forgotten epoch seem
  // unrelated, and need a full sync.
  static constexpr size_t kMaxEpochs = 1024;

  // Makes the history of an empty log.
  LogHistory() = default;
  // Validates parts that come from a file or a peer.
  static Result<LogHistory> from_parts(std::vector<EpochStart> epochs, Offset end);
  static Result<LogHistory> parse(std::string_view text);
  std::string to_string() const;

  bool empty() const { return epochs_.empty(); }
  // Oldest first. Each holds at least one byte.
  const std::vector<EpochStart>& epochs() const { return epochs_; }
  LogPosition end() const { return {empty() ? Epoch{} : epochs_.back().epoch, end_}; }

  // The position of the log when it ended at `offset`. nullopt beyond the end, or if forgotten.
  std::optional<LogPosition> position_at(Offset offset) const;
  // Whether a log that ends at `position` is a prefix of this one. True of the empty log.
  bool contains(LogPosition position) const { return position_at(position.offset) == position; }

  // Whether `batch` starts at the end, in the last epoch or in one with a higher counter.
  bool accepts(const Batch& batch) const;
  // Requires `accepts(batch)`.
  void extend(const Batch& batch);
  // Requires that `offset` is not beyond the end.
  void cut(Offset offset);

  bool operator==(const LogHistory&) const = default;

 private:
  std::vector<EpochStart> epochs_;
  Offset end_;
};

// The end of the longest prefix that two logs share: all zero if they share nothing.
LogPosition common_prefix(const LogHistory& one, const LogHistory& other);

}  // namespace ebb
