#pragma once

#include <cerrno>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "persistence/common/clock.h"
#include "persistence/common/result.h"
#include "replication/api/address.h"
#include "replication/etcd/client.h"

namespace ebb::replication::etcd {

struct Change {
  Value expected;
  std::string bytes;
};

struct Answer {
  bool changed = false;   // by the request that was answered
  bool repeated = false;  // other copies of it were sent, and one of those may have got there first
  Value current;
};

// Whether etcd answered a change by refusing it, which asking again would not mend. The change may
// have taken effect all the same: etcd applies the one that takes it over its quota.
inline bool is_refusal(const Error& error) {
  return error.system_code == EPERM;
}

// The gRPC side of the client: blocking calls about one key, to whichever member answers. For use
// by one thread.
class Cluster {
 public:
  static std::unique_ptr<Cluster> create(const std::vector<Address>& endpoints,
                                         const ClientOptions& options);
  virtual ~Cluster() = default;

  // Makes the change, if there is one and the key is as expected, and reads the key, in one step.
  // Asks the member that answered last, and others too whenever one fails or tries its patience.
  // `abandoned` is asked at least that often.
  virtual Result<Answer> transact(const std::optional<Change>& change, SteadyTime deadline,
                                  const std::function<bool()>& abandoned) = 0;

  // Makes sure that a watch is open on the member that answered last. `alert` is called, from
  // another thread, whenever the key may have changed unseen: when the watch is in place, for each
  // change, and when it breaks.
  virtual void keep_watch(const std::function<void()>& alert) = 0;
};

}  // namespace ebb::replication::etcd
