#pragma once

#include <future>
#include <optional>
#include <string>
#include <utility>

#include "persistence/base/clock.h"
#include "persistence/base/result.h"
#include "replication/api/address.h"

namespace ebb::replication::etcd {

// Resolves one endpoint again and again, without ever waiting long for a name server.
class Lookup {
 public:
  explicit Lookup(Address endpoint) : endpoint_(std::move(endpoint)) {}

  // A gRPC target for what the name stands for now. If that is not known by `limit`, for what it
  // last stood for.
  Result<std::string> target(SteadyTime limit);

 private:
  Address endpoint_;
  std::future<Result<std::string>> pending_;
  std::optional<std::string> last_known_;
};

}  // namespace ebb::replication::etcd
