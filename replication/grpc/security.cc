#include "replication/grpc/security.h"

#include <grpc/grpc_security.h>
#include <grpc/support/log.h>

#include <list>
#include <mutex>
#include <string_view>
#include <utility>

#include "persistence/common/logging.h"

namespace ebb::replication {
namespace {

grpc_ssl_client_certificate_request_type request_type(tls::ClientCertificates wanted) {
  switch (wanted) {
    case tls::ClientCertificates::kIgnored:
      return GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE;
    case tls::ClientCertificates::kOptional:
      return GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_AND_VERIFY;
    case tls::ClientCertificates::kRequired:
      break;
  }
  return GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY;
}

// Only gRPC's C interface can be handed new certificates while it listens.
class RenewableCredentials final : public grpc::ServerCredentials {
 public:
  explicit RenewableCredentials(tls::MaterialSource source) : source_(std::move(source)) {}

  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>& /*processor*/) override {}

 private:
  // Remembers which certificates one port was last given.
  struct PortCertificates {
    explicit PortCertificates(const tls::MaterialSource& from) : source(from) {}

    const tls::MaterialSource& source;
    std::mutex mutex;
    std::shared_ptr<const tls::Material> in_use;
  };

  static grpc_ssl_certificate_config_reload_status fetch(
      void* context, grpc_ssl_server_certificate_config** config) {
    PortCertificates& port = *static_cast<PortCertificates*>(context);
    const std::lock_guard lock(port.mutex);
    const std::shared_ptr<const tls::Material> latest = port.source();
    if (std::exchange(port.in_use, latest) == latest) {
      return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    }
    const grpc_ssl_pem_key_cert_pair pair{latest->server.key.c_str(),
                                          latest->server.certificates.c_str()};
    *config = grpc_ssl_server_certificate_config_create(latest->authorities.c_str(), &pair, 1);
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  }

  int AddPortToServer(const std::string& address, grpc_server* server) override {
    grpc_server_credentials* const credentials = grpc_ssl_server_credentials_create_with_options(
        grpc_ssl_server_credentials_create_options_using_config_fetcher(
            request_type(source_()->client_certificates), fetch, &ports_.emplace_back(source_)));
    const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
    grpc_server_credentials_release(credentials);
    return port;
  }

  const tls::MaterialSource source_;
  std::list<PortCertificates> ports_;
};

}  // namespace

void adopt_grpc_log() {
  gpr_set_log_function([](gpr_log_func_args* line) {
    const std::string_view file = line->file;
    const bool about_tls = file.contains("/tsi/") || file.contains("/security/");
    log_line(about_tls || line->severity != GPR_LOG_SEVERITY_ERROR ? LogLevel::kDebug
                                                                   : LogLevel::kWarning,
             fmt::format("gRPC: {}", line->message));
  });
}

std::shared_ptr<grpc::ServerCredentials> listening_credentials(const tls::MaterialSource& source) {
  if (!source) return grpc::InsecureServerCredentials();
  return std::make_shared<RenewableCredentials>(source);
}

std::shared_ptr<grpc::ChannelCredentials> dialling_credentials(const tls::MaterialSource& source) {
  namespace api = grpc::experimental;
  if (!source) return grpc::InsecureChannelCredentials();
  const std::shared_ptr<const tls::Material> material = source();
  api::TlsChannelCredentialsOptions options;
  options.set_certificate_provider(std::make_shared<api::StaticDataCertificateProvider>(
      material->authorities, std::vector<api::IdentityKeyCertPair>{
                                 {material->client.key, material->client.certificates}}));
  options.watch_root_certs();
  options.watch_identity_key_cert_pairs();
  options.set_verify_server_certs(true);
  // This verifier takes the place of the check of names only, which follows that of the chain.
  options.set_certificate_verifier(std::make_shared<api::NoOpCertificateVerifier>());
  options.set_check_call_host(false);
  return api::TlsCredentials(options);
}

}  // namespace ebb::replication
