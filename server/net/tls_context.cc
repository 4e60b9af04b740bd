#include "server/net/tls_context.h"

#include <absl/strings/str_split.h>
#include <openssl/pem.h>

#include <algorithm>
#include <array>
#include <utility>

#include "persistence/common/logging.h"
#include "replication/net/openssl.h"
#include "server/base/words.h"

namespace ebb {
namespace {

Status allow_protocols(SSL_CTX* context, const std::string& names) {
  struct TlsVersion {
    std::string_view name;
    uint64_t disabling_option;
  };
  static constexpr auto kVersions = std::to_array<TlsVersion>({{"tlsv1", SSL_OP_NO_TLSv1},
                                                               {"tlsv1.1", SSL_OP_NO_TLSv1_1},
                                                               {"tlsv1.2", SSL_OP_NO_TLSv1_2},
                                                               {"tlsv1.3", SSL_OP_NO_TLSv1_3}});
  const std::string wanted = names.empty() ? "TLSv1.2 TLSv1.3" : names;
  SSL_CTX_set_options(context, SSL_OP_NO_SSL_MASK);
  const std::vector<std::string> words = absl::StrSplit(wanted, ' ');
  for (const std::string& word : words) {
    const auto* const version = std::ranges::find_if(
        kVersions, [&](const TlsVersion& known) { return same_word(word, known.name); });
    if (version == kVersions.end()) {
      return failure("tls-protocols takes TLSv1, TLSv1.1, TLSv1.2 and TLSv1.3, not {}",
                     quote_word(word));
    }
    SSL_CTX_clear_options(context, version->disabling_option);
  }
  return {};
}

Status choose_ciphers(SSL_CTX* context, const TlsOptions& options) {
  if (!options.ciphers.empty() && SSL_CTX_set_cipher_list(context, options.ciphers.c_str()) != 1) {
    return failure("cannot use tls-ciphers: {}", tls::take_error());
  }
  if (!options.ciphersuites.empty() &&
      SSL_CTX_set_ciphersuites(context, options.ciphersuites.c_str()) != 1) {
    return failure("cannot use tls-ciphersuites: {}", tls::take_error());
  }
  if (options.prefer_server_ciphers) SSL_CTX_set_options(context, SSL_OP_CIPHER_SERVER_PREFERENCE);
  return {};
}

Status choose_dh_parameters(SSL_CTX* context, const std::string& path) {
  if (path.empty()) {
    SSL_CTX_set_dh_auto(context, 1);
    return {};
  }
  const std::string text = EBB_TRY(tls::read_credential_file(path));
  tls::KeyPtr parameters(PEM_read_bio_Parameters(tls::reader_of(text).get(), nullptr));
  if (!parameters || SSL_CTX_set0_tmp_dh_pkey(context, parameters.get()) != 1) {
    return failure("cannot use {} as DH parameters: {}", path, tls::take_error());
  }
  std::ignore = parameters.release();  // the context has taken it
  return {};
}

void cache_sessions(SSL_CTX* context, const TlsOptions& options) {
  static constexpr std::array<unsigned char, 3> kCacheName{'e', 'b', 'b'};
  SSL_CTX_set_session_id_context(context, kCacheName.data(), kCacheName.size());
  if (options.session_caching) {
    SSL_CTX_sess_set_cache_size(context, options.session_cache_size);
    SSL_CTX_set_timeout(context, options.session_cache_timeout.count());
  } else {
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET);
    SSL_CTX_set_num_tickets(context, 0);
  }
}

int verify_mode(tls::ClientCertificates wanted) {
  if (wanted == tls::ClientCertificates::kIgnored) return SSL_VERIFY_NONE;
  if (wanted == tls::ClientCertificates::kOptional) return SSL_VERIFY_PEER;
  return SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT;
}

}  // namespace

Result<std::shared_ptr<const TlsContext>> TlsContext::create(const tls::Material& material,
                                                             const TlsOptions& options) {
  tls::ContextPtr context =
      EBB_TRY(tls::make_context(TLS_server_method(), material.server, material.authorities));
  EBB_TRY(allow_protocols(context.get(), options.protocols));
  EBB_TRY(choose_ciphers(context.get(), options));
  EBB_TRY(choose_dh_parameters(context.get(), options.dh_params_file));
  cache_sessions(context.get(), options);
  SSL_CTX_set_verify(context.get(), verify_mode(material.client_certificates), nullptr);
  // An idle connection keeps no buffers, and a record takes one recv instead of two.
  SSL_CTX_set_mode(context.get(), SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_read_ahead(context.get(), 1);
  if (X509_cmp_current_time(X509_get0_notAfter(SSL_CTX_get0_certificate(context.get()))) < 0) {
    log_warning("The certificate in tls-cert-file has expired");
  }
  return std::make_shared<const TlsContext>(
      TlsContext{std::move(context), options.handshake_timeout});
}

}  // namespace ebb
