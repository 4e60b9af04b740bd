#include "server/node_link/node_options.h"

#include <cstdint>
#include <string_view>

#include "server/acl/replica_gate.h"
#include "server/config/settings.h"

namespace ebb {
namespace {

constexpr int kGrpcPortDistance = 10'000;
constexpr int kSentinelPortDistance = 20'000;

// Zero if there is no such port.
uint16_t port_above(uint16_t port, int distance) {
  return port != 0 && port + distance <= UINT16_MAX ? static_cast<uint16_t>(port + distance) : 0;
}

// The port from which the others are counted.
uint16_t first_port(const Settings& settings) {
  return settings.port != 0 ? settings.port : settings.tls_port;
}

uint16_t announced_port(const Settings& settings) {
  if (settings.replica_announce_port != 0) return settings.replica_announce_port;
  return settings.tls_replication && settings.tls_port != 0 ? settings.tls_port
                                                            : first_port(settings);
}

replication::EtcdSecurity etcd_security(const Settings& settings) {
  return {.tls = settings.etcd_tls,
          .authorities_file = settings.etcd_ca_cert_file,
          .certificate_file = settings.etcd_cert_file,
          .key_file = settings.etcd_key_file,
          .user = settings.etcd_user,
          .password = settings.etcd_password,
          .password_file = settings.etcd_password_file};
}

}  // namespace

replication::Tuning node_tuning(const Settings& settings,
                                const std::shared_ptr<const acl::ReplicaGate>& gate) {
  // The gRPC port gives away all the data, so it is guarded as PSYNC on the client port is.
  auto admits = [gate](const replication::Credentials& shown) {
    return gate && gate->admits(shown.user, shown.password, shown.from_loopback);
  };
  auto retains = [gate](const replication::Credentials& shown) {
    return gate && gate->retains(shown.user, shown.password);
  };
  return {.backlog_bytes = settings.repl_backlog_size,
          .link_timeout = settings.repl_timeout,
          .priority = settings.replica_priority,
          .serve_stale_data = settings.replica_serve_stale_data,
          .max_lag = settings.replica_max_lag_ms,
          .wipe_guard = settings.replica_wipe_guard,
          .replace_busy_primary = settings.failover_busy_primary,
          .min_replicas_to_write = settings.min_replicas_to_write,
          .min_replicas_max_lag = settings.min_replicas_max_lag,
          .user = settings.masteruser,
          .password = settings.masterauth,
          .admits = std::move(admits),
          .retains = std::move(retains)};
}

Result<uint16_t> sentinel_port_of(const Settings& settings) {
  if (settings.sentinel_port != 0) return settings.sentinel_port;
  if (const uint16_t port = port_above(first_port(settings), kSentinelPortDistance)) return port;
  return failure("there is no port {} above {}: set `sentinel-port`", kSentinelPortDistance,
                 first_port(settings));
}

replication::Address announced_address(const Settings& settings) {
  return {settings.replica_announce_ip, announced_port(settings)};
}

replication::NodeOptions make_node_options(const Settings& settings) {
  replication::NodeOptions options{.bind = settings.bind,
                                   .grpc_port = settings.grpc_port,
                                   .grpc_port_may_vary = settings.grpc_port == 0,
                                   .announced = announced_address(settings),
                                   .announced_grpc_port = settings.replica_announce_grpc_port,
                                   .sentinel_port = settings.sentinel_announce_port,
                                   .folder = settings.dir,
                                   .stall_time = settings.failover_stall_ms,
                                   .tuning = node_tuning(settings)};
  if (options.grpc_port == 0)
    options.grpc_port = port_above(first_port(settings), kGrpcPortDistance);
  if (options.sentinel_port == 0) options.sentinel_port = sentinel_port_of(settings).value_or(0);
  if (settings.replicaof) options.replica_of = {settings.replicaof->host, settings.replicaof->port};
  if (settings.group.empty()) return options;

  options.group = {.name = settings.group,
                   .failover_timeout = settings.failover_timeout_ms,
                   .min_in_sync = settings.min_in_sync,
                   .etcd_security = etcd_security(settings)};
  for (const auto& [host, port] : settings.etcd) {
    options.group->etcd_endpoints.push_back(replication::Address{host, port}.text());
  }
  return options;
}

}  // namespace ebb
