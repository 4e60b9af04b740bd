#pragma once

#include <memory>
#include <mutex>

#include "replication/net/tls_material.h"
#include "server/net/tls_context.h"

namespace ebb {

class Configuration;

// The certificates that the `tls-*` settings name. CONFIG SET reads them again, for connections
// made from then on; if it cannot, it fails and the old ones stay.
class TlsSetup {
 public:
  explicit TlsSetup(Configuration& configuration) : configuration_(configuration) {}

  // Call it before anything else observes `tls-port`.
  Status start();

  // Any thread may call these. They give null until TLS has been turned on.
  std::shared_ptr<const TlsContext> context() const;
  std::shared_ptr<const tls::Material> material() const;

 private:
  Status load();

  Configuration& configuration_;
  mutable std::mutex mutex_;
  std::shared_ptr<const TlsContext> context_;
  std::shared_ptr<const tls::Material> material_;
};

}  // namespace ebb
