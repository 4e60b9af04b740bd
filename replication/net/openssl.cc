#include "replication/net/openssl.h"

#include <openssl/err.h>
#include <openssl/pem.h>

namespace ebb::tls {

std::string take_error() {
  const char* const reason = ERR_reason_error_string(ERR_peek_error());
  ERR_clear_error();
  return reason != nullptr ? reason : "the connection was lost";
}

std::string take_error(const SSL& session) {
  const auto verdict = SSL_get_verify_result(&session);
  if (verdict == X509_V_OK) return take_error();
  return fmt::format("{}: {}", take_error(), X509_verify_cert_error_string(verdict));
}

BioPtr reader_of(std::string_view text) {
  return BioPtr(BIO_new_mem_buf(text.empty() ? "" : text.data(), static_cast<int>(text.size())));
}

Result<std::vector<CertificatePtr>> parse_certificates(std::string_view pem) {
  const BioPtr input = reader_of(pem);
  std::vector<CertificatePtr> certificates;
  std::string no_passphrase;
  while (X509* const next =
             PEM_read_bio_X509(input.get(), nullptr, nullptr, no_passphrase.data())) {
    certificates.emplace_back(next);
  }
  const bool at_end = ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
  const std::string cause = take_error();
  if (!at_end) return failure("a certificate is damaged ({})", cause);
  return certificates;
}

// Given a passphrase, even an empty one, OpenSSL does not ask the terminal.
KeyPtr parse_key(std::string_view pem, std::string passphrase) {
  return KeyPtr(PEM_read_bio_PrivateKey(reader_of(pem).get(), nullptr, nullptr, passphrase.data()));
}

Result<ContextPtr> make_context(const SSL_METHOD* role, const Identity& identity,
                                std::string_view authorities) {
  const std::vector<CertificatePtr> chain = EBB_TRY(parse_certificates(identity.certificates));
  const std::vector<CertificatePtr> trusted = EBB_TRY(parse_certificates(authorities));
  ContextPtr context(SSL_CTX_new(role));
  bool usable = context && !chain.empty() &&
                SSL_CTX_use_certificate(context.get(), chain.front().get()) == 1 &&
                SSL_CTX_use_PrivateKey(context.get(), parse_key(identity.key, "").get()) == 1;
  for (size_t index = 1; usable && index < chain.size(); ++index) {
    usable = SSL_CTX_add1_chain_cert(context.get(), chain[index].get()) == 1;
  }
  for (size_t index = 0; usable && index < trusted.size(); ++index) {
    usable = X509_STORE_add_cert(SSL_CTX_get_cert_store(context.get()), trusted[index].get()) == 1;
  }
  if (!usable) return failure("cannot use the certificates: {}", take_error());
  // RESP shows by itself whether a message was cut short, so a missing close_notify is no error.
  SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
  return context;
}

}  // namespace ebb::tls
