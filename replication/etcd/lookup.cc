#include "replication/etcd/lookup.h"

#include <thread>

#include "replication/net/resolver.h"

namespace ebb::replication::etcd {

Result<std::string> Lookup::target(SteadyTime limit) {
  if (!pending_.valid()) {
    // It cannot be interrupted, so it gets a thread that nothing has to wait for.
    std::packaged_task task([endpoint = endpoint_] { return resolve_target(endpoint); });
    pending_ = task.get_future();
    std::thread(std::move(task)).detach();
  }
  Result<std::string> found = pending_.wait_until(limit) == std::future_status::ready
                                  ? pending_.get()
                                  : failure("{} has not resolved in time", endpoint_.host);
  if (found) last_known_ = *found;
  return last_known_ ? *last_known_ : found;
}

}  // namespace ebb::replication::etcd
