#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace ebb::replication {

// What keeps a node from storing or running commands. The numbers travel in heartbeats.
enum class Fault : uint8_t {
  kNone = 0,
  kUnknown = 1,  // a node of another release says that it is unfit
  kDataDamaged = 2,
  kLogFailure = 3,   // a full disk or a failed fsync
  kNoteFailure = 4,  // the group's record cannot be written to the folder
  kDiskStall = 5,
  kDiskSlow = 6,  // a primary's disk keeps commits waiting that its replicas have stored
  kLoading = 7,
  kEngineStall = 8,
};
inline constexpr Fault kLastFault = Fault::kEngineStall;

// Whether it is known only from silence or delay, and so may pass by itself at any moment.
constexpr bool is_stall(Fault fault) {
  return fault == Fault::kDiskStall || fault == Fault::kDiskSlow || fault == Fault::kEngineStall;
}

// A word for INFO and for the labels of metrics.
std::string_view name_of(Fault fault);

// The one judgement of a node's disk and engine. Removal, election, handover and every report go
// by it.
struct Fitness {
  Fault fault = Fault::kNone;
  std::string reason;  // a clause about the node, such as "its engine does not answer"

  bool operator==(const Fitness&) const = default;
  bool fit() const { return fault == Fault::kNone; }
  // Whether the node stores batches all the same, so that it holds up no commit.
  bool stores_batches() const {
    return fit() || fault == Fault::kLoading || fault == Fault::kEngineStall;
  }
};

}  // namespace ebb::replication
