#pragma once

#include <future>
#include <string>
#include <utility>
#include <vector>

#include "persistence/common/clock.h"
#include "persistence/common/result.h"
#include "replication/api/address.h"

namespace ebb::replication::etcd {

// Resolves one endpoint again and again, without ever waiting long for a name server.
class NameLookup {
 public:
  explicit NameLookup(Address endpoint) : endpoint_(std::move(endpoint)) {}

  // A gRPC target for each address that the name stands for now, sorted. If that is not known by
  // `limit`, for those that it last stood for.
  Result<std::vector<std::string>> targets(SteadyTime limit);

 private:
  Address endpoint_;
  std::future<Result<std::string>> pending_;
  std::vector<std::string> last_known_;
};

}  // namespace ebb::replication::etcd
