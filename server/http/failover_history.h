#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <string>

#include "persistence/base/clock.h"
#include "replication/api/status.h"

namespace ebb::http {

// The changes of primary that this process has seen.
class FailoverHistory {
 public:
  static constexpr size_t kLength = 20;

  enum class Kind : uint8_t {
    kTakeover,  // the old primary fell silent, or an operator forced the choice
    kHandover,
    kManual,  // outside a group
  };

  struct Failover {
    UnixTime time;
    uint64_t epoch = 0;  // zero outside a group
    std::string from;
    std::string to;
    Kind kind = Kind::kManual;
  };

  // Call it often: a primary that comes and goes between two calls is missed.
  void observe(const replication::NodeStatus& status, UnixTime now);

  // The latest first.
  const std::deque<Failover>& recent() const { return recent_; }
  uint64_t count() const { return count_; }

 private:
  std::optional<Failover> present_;
  std::deque<Failover> recent_;
  uint64_t count_ = 0;
};

}  // namespace ebb::http
