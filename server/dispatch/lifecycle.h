#pragma once

#include <functional>

#include "persistence/common/result.h"

namespace ebb {

struct ShutdownOptions;

// Ends the process, for SHUTDOWN and signals.
class Lifecycle {
 public:
  virtual ~Lifecycle() = default;
  // Pauses writes, hands over or lets replicas catch up, saves, and exits. `failed` is called, on
  // the engine thread and after this returns, if the server carries on instead.
  virtual void shut_down(const ShutdownOptions& options, std::function<void(Error)> failed) = 0;
  // Returns false if there is no shutdown that can still be called off.
  virtual bool abort_shutdown() = 0;
};

}  // namespace ebb
