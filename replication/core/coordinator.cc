#include "replication/core/coordinator.h"

namespace ebb::replication {

Gate CoreParts::replica_gate() const {
  const Tuning& tuning = context.tuning;
  if (!tuning.serve_stale_data && !receiver.connected()) return {Access::kLinkDown};
  if (tuning.max_lag == Millis(0)) return {Access::kServe};
  if (!receiver.fresh_as_of()) return {Access::kLagging};
  return {Access::kServe, *receiver.fresh_as_of() + tuning.max_lag, Access::kLagging};
}

}  // namespace ebb::replication
