#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <string>

#include "persistence/common/clock.h"
#include "replication/net/tls_material.h"

struct ssl_ctx_st;

namespace ebb {

// The `tls-*` settings of the same names.
struct TlsOptions {
  std::string protocols;
  std::string ciphers;
  std::string ciphersuites;
  std::string dh_params_file;
  bool prefer_server_ciphers = false;
  bool session_caching = true;
  int session_cache_size = 0;
  std::chrono::seconds session_cache_timeout{0};
  Millis handshake_timeout{0};
};

// The certificates and settings for a port's TLS connections. A context never changes, so any
// thread may use it.
struct TlsContext {
  static Result<std::shared_ptr<const TlsContext>> create(const tls::Material& material,
                                                          const TlsOptions& options);

  std::shared_ptr<ssl_ctx_st> openssl;
  Millis handshake_timeout;
};

}  // namespace ebb
