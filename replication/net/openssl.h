#pragma once

#include <openssl/ssl.h>

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "replication/net/tls_material.h"

// What both ends of a connection need of OpenSSL.
namespace ebb::tls {

template <auto kFree>
struct FreeWith {
  void operator()(auto* object) const { kFree(object); }
};

using BioPtr = std::unique_ptr<BIO, FreeWith<BIO_free>>;
using CertificatePtr = std::unique_ptr<X509, FreeWith<X509_free>>;
using KeyPtr = std::unique_ptr<EVP_PKEY, FreeWith<EVP_PKEY_free>>;
using ContextPtr = std::unique_ptr<SSL_CTX, FreeWith<SSL_CTX_free>>;
using SessionPtr = std::unique_ptr<SSL, FreeWith<SSL_free>>;

// The first cause in this thread's queue of errors, which it empties.
std::string take_error();
// As above, and adds what was wrong with the peer's certificate, if anything.
std::string take_error(const SSL& session);

// `text` must outlive the result.
BioPtr reader_of(std::string_view text);
Result<std::vector<CertificatePtr>> parse_certificates(std::string_view pem);
// Returns null if `pem` holds no key that the passphrase opens.
KeyPtr parse_key(std::string_view pem, std::string passphrase);

// A context that shows `identity` and trusts `authorities` alone.
Result<ContextPtr> make_context(const SSL_METHOD* role, const Identity& identity,
                                std::string_view authorities);

}  // namespace ebb::tls
