#include "replication/api/failover.h"

#include <array>
#include <utility>

namespace ebb::replication {

std::string_view name_of(Failover::Kind kind) {
  constexpr std::array<std::string_view, std::to_underlying(Failover::kLastKind) + 1> kNames{
      "takeover", "handover", "unfit", "stall", "forced", "adoption"};
  return kNames.at(std::to_underlying(kind));
}

std::string_view name_of(FailoverObstacle::Kind kind) {
  constexpr std::array<std::string_view, std::to_underlying(FailoverObstacle::kLastKind) + 1>
      kNames{"etcd_unreachable", "etcd_refuses", "record_lost", "no_successor", "too_few_nodes"};
  return kNames.at(std::to_underlying(kind));
}

}  // namespace ebb::replication
