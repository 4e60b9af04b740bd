#pragma once

#include <grpcpp/channel.h>

#include <memory>
#include <string>

#include "persistence/common/result.h"
#include "replication/api/options.h"

// Files are read anew for each connection and login, so replacing them needs no command.
namespace ebb::replication::etcd {

// Finds settings that contradict each other, and files that cannot be used.
Status check_security(const EtcdSecurity& security);

// A connection of its own to `target`. Under TLS, the member's certificate must name `host`.
Result<std::shared_ptr<grpc::Channel>> open_channel(const std::string& target,
                                                    const std::string& host,
                                                    const EtcdSecurity& security);
Result<std::string> present_password(const EtcdSecurity& security);

}  // namespace ebb::replication::etcd
