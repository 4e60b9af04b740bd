#include "replication/etcd/security.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <utility>

#include "persistence/common/text_file.h"
#include "replication/net/tls_material.h"

namespace ebb::replication::etcd {
namespace {

// Without authorities of its own, gRPC trusts the system's.
Result<grpc::SslCredentialsOptions> load_certificates(const EtcdSecurity& security) {
  tls::Identity identity;
  if (!security.certificate_file.empty()) {
    identity = EBB_TRY(tls::load_identity(security.certificate_file, security.key_file, ""));
  }
  std::string authorities = EBB_TRY(tls::load_authorities(security.authorities_file, ""));
  return grpc::SslCredentialsOptions{.pem_root_certs = std::move(authorities),
                                     .pem_private_key = std::move(identity.key),
                                     .pem_cert_chain = std::move(identity.certificates)};
}

}  // namespace

Status check_security(const EtcdSecurity& security) {
  if (security.certificate_file.empty() != security.key_file.empty()) {
    return failure("etcd-cert-file and etcd-key-file go together: set both or neither");
  }
  if (!security.tls && !(security.certificate_file.empty() && security.authorities_file.empty())) {
    return failure("certificates for etcd are of no use without etcd-tls yes");
  }
  if (!security.password.empty() && !security.password_file.empty()) {
    return failure("set etcd-password or etcd-password-file, not both");
  }
  const std::string password = EBB_TRY(present_password(security));
  if (security.user.empty() != password.empty()) {
    return failure("etcd-user and a password for it go together: set both or neither");
  }
  EBB_TRY(load_certificates(security));
  return {};
}

Result<std::shared_ptr<grpc::Channel>> open_channel(const std::string& target,
                                                    const std::string& host,
                                                    const EtcdSecurity& security) {
  grpc::ChannelArguments arguments;
  // Without a pool of its own, a new channel inherits the old one's connection and back-off.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  if (!security.tls) {
    return grpc::CreateCustomChannel(target, grpc::InsecureChannelCredentials(), arguments);
  }
  // The target is numeric, as the name has been resolved already.
  arguments.SetSslTargetNameOverride(host);
  const grpc::SslCredentialsOptions certificates = EBB_TRY(load_certificates(security));
  return grpc::CreateCustomChannel(target, grpc::SslCredentials(certificates), arguments);
}

Result<std::string> present_password(const EtcdSecurity& security) {
  if (security.password_file.empty()) return security.password;
  return text_file_password(security.password_file,
                            EBB_TRY(tls::read_credential_file(security.password_file)));
}

}  // namespace ebb::replication::etcd
