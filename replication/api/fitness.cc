#include "replication/api/fitness.h"

#include <array>
#include <utility>

namespace ebb::replication {

std::string_view name_of(Fault fault) {
  constexpr std::array<std::string_view, std::to_underlying(kLastFault) + 1> kNames{
      "none",       "unknown",   "data_damaged", "log_failure", "note_failure",
      "disk_stall", "disk_slow", "loading",      "engine_stall"};
  return kNames.at(std::to_underlying(fault));
}

}  // namespace ebb::replication
