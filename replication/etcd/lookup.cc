#include "replication/etcd/lookup.h"

#include <absl/strings/str_split.h>

#include <algorithm>
#include <thread>

#include "replication/net/resolver.h"

namespace ebb::replication::etcd {
namespace {

// gRPC would stay with the first address that takes a connection, which a frozen member does.
std::vector<std::string> split_by_address(const std::string& target) {
  const size_t start = target.find(':') + 1;
  std::vector<std::string> targets = absl::StrSplit(target.substr(start), ',');
  for (std::string& address : targets) address.insert(0, target, 0, start);
  std::ranges::sort(targets);
  return targets;
}

}  // namespace

Result<std::vector<std::string>> NameLookup::targets(SteadyTime limit) {
  if (!pending_.valid()) {
    // A lookup cannot be interrupted, so it runs on a detached thread that nothing has to wait for.
    std::packaged_task task([endpoint = endpoint_] { return resolve_target(endpoint); });
    pending_ = task.get_future();
    std::thread(std::move(task)).detach();
  }
  Result<std::string> found = pending_.wait_until(limit) == std::future_status::ready
                                  ? pending_.get()
                                  : failure("{} has not resolved in time", endpoint_.host);
  if (found) last_known_ = split_by_address(*found);
  if (last_known_.empty()) return std::unexpected(std::move(found).error());
  return last_known_;
}

}  // namespace ebb::replication::etcd
