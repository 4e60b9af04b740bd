#pragma once

#include <grpcpp/security/credentials.h>
#include <grpcpp/security/server_credentials.h>

#include <memory>

#include "replication/net/tls_material.h"

// TLS between nodes, or none if there is no source. As between Redis servers, a peer's certificate
// must come from a trusted authority, but its names are not checked.
namespace ebb::replication {

// Sends gRPC's messages to the server's log. Those about TLS, which any stranger can bring about
// and each retry repeats, are shown only under `loglevel verbose`.
void adopt_grpc_log();

// Each handshake uses the source's latest certificates. The result must outlive its server.
std::shared_ptr<grpc::ServerCredentials> listening_credentials(const tls::MaterialSource& source);
std::shared_ptr<grpc::ChannelCredentials> dialling_credentials(const tls::MaterialSource& source);

}  // namespace ebb::replication
