#pragma once

#include "persistence/log/batch.h"
#include "server/clients/client.h"
#include "server/dispatch/request_window.h"

namespace ebb {

class Dispatcher;
class NodeRole;
class PubSub;
class Waits;
struct DataSet;

// Executes batches from the primary or the AOF, each all at once and at its own time.
class BatchApplier {
 public:
  struct Parts {
    DataSet& data;
    NodeRole& role;
    const CommandTable& commands;
    Dispatcher& dispatcher;
    PubSub& pub_sub;
    const Waits& waits;
  };

  explicit BatchApplier(const Parts& parts);

  // Whether the batch should wait for a running snapshot to progress.
  bool must_wait(const Batch& batch);
  // After a failure, part of the batch may have been applied.
  [[nodiscard]] Status apply(const Batch& batch);
  // Leaves the log's position alone, for a primary that is reloading its own files.
  [[nodiscard]] Status execute(const Batch& batch);

 private:
  template <typename Visit>
  Status for_each_request(const Payload& payload, Visit visit);

  const Parts parts_;
  Client client_;
  RequestWindow window_;
};

}  // namespace ebb
