#include "server/app/tls_setup.h"

#include <utility>

#include "server/config/configuration.h"

namespace ebb {
namespace {

tls::ClientCertificates client_certificates(TlsAuthClients setting) {
  if (setting == TlsAuthClients::kNo) return tls::ClientCertificates::kIgnored;
  return setting == TlsAuthClients::kOptional ? tls::ClientCertificates::kOptional
                                              : tls::ClientCertificates::kRequired;
}

int strictness(TlsAuthClients setting) {
  if (setting == TlsAuthClients::kNo) return 0;
  return setting == TlsAuthClients::kOptional ? 1 : 2;
}

Status check_tls_settings(const Settings& settings) {
  if (settings.tls_cert_file.empty() || settings.tls_key_file.empty()) {
    return failure("TLS needs tls-cert-file and tls-key-file");
  }
  if (settings.tls_client_cert_file.empty() != settings.tls_client_key_file.empty()) {
    return failure("tls-client-cert-file and tls-client-key-file go together: set both or neither");
  }
  const bool verifies =
      settings.tls_replication || settings.tls_auth_clients != TlsAuthClients::kNo;
  if (verifies && settings.tls_ca_cert_file.empty() && settings.tls_ca_cert_dir.empty()) {
    return failure("tls-auth-clients and tls-replication need tls-ca-cert-file or tls-ca-cert-dir");
  }
  if (settings.tls_replication && !settings.group.empty() && settings.tls_port == 0) {
    return failure("under tls-replication, a member of a group needs a tls-port to announce");
  }
  return {};
}

Result<tls::Material> load_material(const Settings& settings) {
  EBB_TRY(check_tls_settings(settings));
  tls::Material material{.client_certificates = client_certificates(settings.tls_auth_clients)};
  material.server = material.client = EBB_TRY(tls::load_identity(
      settings.tls_cert_file, settings.tls_key_file, settings.tls_key_file_pass));
  if (!settings.tls_client_cert_file.empty()) {
    material.client =
        EBB_TRY(tls::load_identity(settings.tls_client_cert_file, settings.tls_client_key_file,
                                   settings.tls_client_key_file_pass));
  }
  material.authorities =
      EBB_TRY(tls::load_authorities(settings.tls_ca_cert_file, settings.tls_ca_cert_dir));
  return material;
}

TlsOptions tls_options(const Settings& settings) {
  return {.protocols = settings.tls_protocols,
          .ciphers = settings.tls_ciphers,
          .ciphersuites = settings.tls_ciphersuites,
          .dh_params_file = settings.tls_dh_params_file,
          .prefer_server_ciphers = settings.tls_prefer_server_ciphers,
          .session_caching = settings.tls_session_caching,
          .session_cache_size = settings.tls_session_cache_size,
          .session_cache_timeout = settings.tls_session_cache_timeout,
          .handshake_timeout = settings.tls_handshake_timeout_ms};
}

}  // namespace

Status TlsSetup::start() {
  const Settings& settings = configuration_.settings();
  // The gRPC port keeps the tls-auth-clients that it opened with. A stricter value is refused,
  // since the port would not enforce it. A looser one is harmless.
  configuration_.observe(
      {"tls-auth-clients"}, [&settings, at_start = settings.tls_auth_clients]() -> Status {
        if (!settings.tls_replication ||
            strictness(settings.tls_auth_clients) <= strictness(at_start))
          return {};
        return failure("under tls-replication, only a restart can make the gRPC port stricter");
      });
  configuration_.observe(
      {"tls-port", "tls-cert-file", "tls-key-file", "tls-key-file-pass", "tls-client-cert-file",
       "tls-client-key-file", "tls-client-key-file-pass", "tls-ca-cert-file", "tls-ca-cert-dir",
       "tls-auth-clients", "tls-protocols", "tls-ciphers", "tls-ciphersuites", "tls-dh-params-file",
       "tls-prefer-server-ciphers", "tls-session-caching", "tls-session-cache-size",
       "tls-session-cache-timeout", "tls-handshake-timeout-ms"},
      [this]() -> Status {
        const Status loaded = load();
        if (loaded) return {};
        return failure("Unable to update TLS configuration: {}", loaded.error().message);
      });
  return load();
}

std::shared_ptr<const TlsContext> TlsSetup::context() const {
  const std::lock_guard lock(mutex_);
  return context_;
}

std::shared_ptr<const tls::Material> TlsSetup::material() const {
  const std::lock_guard lock(mutex_);
  return material_;
}

Status TlsSetup::load() {
  const Settings& settings = configuration_.settings();
  if (settings.tls_port == 0 && !settings.tls_replication) return {};
  auto material = std::make_shared<const tls::Material>(EBB_TRY(load_material(settings)));
  auto context = EBB_TRY(TlsContext::create(*material, tls_options(settings)));
  const std::lock_guard lock(mutex_);
  material_ = std::move(material);
  context_ = std::move(context);
  return {};
}

}  // namespace ebb
