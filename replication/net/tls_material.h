#pragma once

#include <functional>
#include <memory>
#include <string>

#include "persistence/common/result.h"

// Certificates and keys, read and checked once, as the PEM text that both OpenSSL and gRPC take.
namespace ebb::tls {

struct Identity {
  std::string certificates;  // its own, then any intermediate ones
  std::string key;           // not encrypted
};

enum class ClientCertificates { kIgnored, kRequired, kOptional };

struct Material {
  Identity server;
  Identity client;
  std::string authorities;
  ClientCertificates client_certificates = ClientCertificates::kRequired;
};

// Returns the material that was loaded last. Any thread may call it.
using MaterialSource = std::function<std::shared_ptr<const Material>()>;

// Fails unless the key is the certificate's. Never asks for a passphrase.
Result<Identity> load_identity(const std::string& certificate_file, const std::string& key_file,
                               const std::string& passphrase);
// Either path may be empty. In the folder, only the names that `openssl rehash` makes are read.
Result<std::string> load_authorities(const std::string& file, const std::string& folder);

// Reads a regular file of the size that keys and passwords have.
Result<std::string> read_credential_file(const std::string& path);

}  // namespace ebb::tls
