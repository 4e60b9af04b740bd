#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "persistence/common/clock.h"
#include "replication/api/address.h"
#include "replication/net/tls_material.h"

namespace ebb::replication {

// What a node that connects has shown.
struct Credentials {
  std::string user;
  std::string password;
  bool from_loopback = false;
};

// Settings that may change while the node runs.
struct Tuning {
  uint64_t backlog_bytes = 1 << 20;  // repl-backlog-size
  uint64_t window_bytes = 8 << 20;   // sent to one replica and not yet acknowledged
  Millis link_timeout{60'000};       // repl-timeout: a stream this silent is closed
  int priority = 100;                // replica-priority; 0 never joins the in-sync set
  bool serve_stale_data = true;      // replica-serve-stale-data
  Millis max_lag{0};                 // replica-max-lag-ms; 0 is no bound
  bool wipe_guard = true;            // refuse a primary that came back with another history
  bool replace_busy_primary = true;  // failover-busy-primary
  int min_replicas_to_write = 0;
  Millis min_replicas_max_lag{10'000};
  std::string user;      // masteruser
  std::string password;  // masterauth
  // Judges the credentials of each node that connects. Called on any thread. Unset, all may.
  std::function<bool(const Credentials&)> admits;
  // Judges those that were admitted again, whenever the tuning changes. Unset, all may stay.
  std::function<bool(const Credentials&)> retains;
};

// The `etcd-*` settings. Any may be empty.
struct EtcdSecurity {
  bool tls = false;
  std::string authorities_file;
  std::string certificate_file;
  std::string key_file;
  std::string user;
  std::string password;
  std::string password_file;
};

struct GroupOptions {
  std::string name;
  std::vector<std::string> etcd_endpoints;  // host:port
  Millis failover_timeout{1000};
  int min_in_sync = 2;
  EtcdSecurity etcd_security;
};

struct NodeOptions {
  std::vector<std::string> bind;  // addresses that gRPC listens on; empty for loopback
  uint16_t grpc_port = 0;
  bool grpc_port_may_vary = true;  // take any free port if that one cannot be had
  // How clients and other nodes reach this one. With an empty host, a plain replica is known by
  // the address that it connects from, and a group's node by the one from which it reaches etcd.
  Address announced;
  uint16_t announced_grpc_port = 0;  // zero for the one in use
  uint16_t sentinel_port = 0;
  std::string folder;                 // for the files that spool a full sync
  std::optional<Address> replica_of;  // a primary's client address
  std::optional<GroupOptions> group;
  Millis stall_time{10'000};  // a disk or engine that is silent for this long is unfit
  Tuning tuning;
  tls::MaterialSource tls;  // unset, nodes speak in the clear
};

}  // namespace ebb::replication
