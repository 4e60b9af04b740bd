#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <string>

#include "persistence/common/clock.h"
#include "replication/api/status.h"

namespace ebb::http {

// The changes of primary that this process has seen. It counts them all, and lists those outside a
// group, since a group's record has a list of its own.
class FailoverHistory {
 public:
  static constexpr size_t kLength = 20;

  struct PrimaryChange {
    UnixTime time;
    std::string from;
    std::string to;
  };

  // Call it often: a primary that comes and goes between two calls is missed.
  void observe(const replication::NodeStatus& status, UnixTime now);

  // The latest first.
  const std::deque<PrimaryChange>& recent() const { return recent_; }
  uint64_t count() const { return count_; }

 private:
  std::optional<std::string> primary_;
  uint64_t epoch_ = 0;  // zero outside a group
  std::deque<PrimaryChange> recent_;
  uint64_t count_ = 0;
};

}  // namespace ebb::http
