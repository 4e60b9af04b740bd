#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "server/config/event_classes.h"

namespace ebb {

enum class Verbosity { kDebug, kVerbose, kNotice, kWarning, kNothing };

// Who may use a dangerous feature. `kLocal` means loopback and Unix-socket clients.
enum class Permission { kNo, kYes, kLocal };

enum class ChannelDefault { kAll, kNone };

enum class MaxmemoryPolicy {
  kVolatileLru,
  kVolatileLfu,
  kVolatileRandom,
  kVolatileTtl,
  kAllKeysLru,
  kAllKeysLfu,
  kAllKeysRandom,
  kNoEviction,
};

enum class AppendFsync { kEverySecond, kAlways, kNo };

enum class TlsAuthClients { kNo, kYes, kOptional };

enum class ReadConsistency { kEventual, kStrong };

// Whether to tell systemd when the server is ready. `kAuto` does if NOTIFY_SOCKET is set.
enum class Supervision { kUpstart, kSystemd, kAuto, kNo };

struct HostAndPort {
  std::string host;  // a name or an address; an IPv6 address has no brackets
  uint16_t port = 0;

  bool operator==(const HostAndPort&) const = default;
};

// Save a snapshot once `after` has passed since the last one and `changes` writes were made.
struct SavePoint {
  std::chrono::seconds after{0};
  uint64_t changes = 0;

  bool operator==(const SavePoint&) const = default;
};

// A client is dropped when its unsent output reaches `hard_bytes`, or stays at `soft_bytes` or
// more for longer than `soft_time`. A size of zero means no limit.
struct OutputBufferLimit {
  size_t hard_bytes = 0;
  size_t soft_bytes = 0;
  std::chrono::seconds soft_time{0};

  bool operator==(const OutputBufferLimit&) const = default;
};

struct OutputBufferLimits {
  OutputBufferLimit normal;
  // Only reported: a replica reads the shared log and has no buffer of its own.
  OutputBufferLimit replica{size_t{256} << 20, size_t{64} << 20, std::chrono::seconds(60)};
  OutputBufferLimit pubsub{size_t{32} << 20, size_t{8} << 20, std::chrono::seconds(60)};

  bool operator==(const OutputBufferLimits&) const = default;
};

// The options of SHUTDOWN that a signal stands for.
struct ShutdownOptions {
  bool save = false;
  bool nosave = false;
  bool now = false;
  bool force = false;

  bool operator==(const ShutdownOptions&) const = default;
};

// The settings that Ebb acts on, each named as in the configuration file and initialised to its
// default. Sizes are in bytes. docs/configuration.md says what each one means.
struct Settings {
  // Network

  // "*" is every IPv4 address and "::*" every IPv6 one. A leading "-" makes an address optional.
  std::vector<std::string> bind{"*", "-::*"};
  uint16_t port = 6379;  // 0: no TCP
  std::string unixsocket;
  uint32_t unixsocketperm = 0;  // 0: leave it to the umask
  int tcp_backlog = 511;
  std::chrono::seconds tcp_keepalive{300};  // 0: off
  std::chrono::seconds timeout{0};          // 0: idle clients stay
  size_t io_threads = 1;                    // counting the engine's
  uint32_t maxclients = 10000;
  size_t tracking_table_max_keys = 1'000'000;  // 0: no limit
  size_t proto_max_bulk_len = size_t{512} << 20;
  size_t client_query_buffer_limit = size_t{1} << 30;
  OutputBufferLimits client_output_buffer_limit;

  // Access

  bool protected_mode = true;
  std::string requirepass;
  std::string requirepass_file;
  std::string aclfile;
  ChannelDefault acl_pubsub_default = ChannelDefault::kNone;
  size_t acllog_max_len = 128;

  // TLS

  uint16_t tls_port = 0;  // 0: off
  bool tls_replication = false;
  std::string tls_cert_file;
  std::string tls_key_file;
  std::string tls_key_file_pass;
  std::string tls_client_cert_file;  // empty: `tls_cert_file`
  std::string tls_client_key_file;
  std::string tls_client_key_file_pass;
  std::string tls_ca_cert_file;
  std::string tls_ca_cert_dir;
  TlsAuthClients tls_auth_clients = TlsAuthClients::kYes;
  std::string tls_protocols;  // empty: 1.2 and 1.3
  std::string tls_ciphers;
  std::string tls_ciphersuites;
  std::string tls_dh_params_file;
  bool tls_prefer_server_ciphers = false;
  bool tls_session_caching = true;
  int tls_session_cache_size = 20480;  // 0: no limit
  std::chrono::seconds tls_session_cache_timeout{300};
  std::chrono::milliseconds tls_handshake_timeout_ms{10000};

  // Process

  bool daemonize = false;
  Supervision supervised = Supervision::kNo;
  std::string pidfile;
  std::string logfile;  // empty: standard output
  Verbosity loglevel = Verbosity::kNotice;
  std::chrono::seconds shutdown_timeout{10};
  ShutdownOptions shutdown_on_sigint;
  ShutdownOptions shutdown_on_sigterm;
  Permission enable_debug_command = Permission::kNo;
  Permission enable_protected_configs = Permission::kNo;

  // Keyspace

  int databases = 16;
  EventClasses notify_keyspace_events;
  size_t hash_max_listpack_entries = 512;
  size_t hash_max_listpack_value = 64;
  int list_max_listpack_size = -2;  // entries; or -1 to -5 for 4, 8, 16, 32 or 64 KiB
  size_t set_max_intset_entries = 512;
  size_t set_max_listpack_entries = 128;
  size_t set_max_listpack_value = 64;
  size_t zset_max_listpack_entries = 128;
  size_t zset_max_listpack_value = 64;
  size_t hll_sparse_max_bytes = 3000;
  size_t stream_node_max_bytes = 4096;   // 0: no limit
  size_t stream_node_max_entries = 100;  // 0: no limit
  std::string expired_stream;            // empty: off
  std::string expired_stream_match = "*";
  size_t expired_stream_maxlen = 1'000'000;  // 0: no limit

  // Eviction

  size_t maxmemory = 0;  // 0: no limit
  MaxmemoryPolicy maxmemory_policy = MaxmemoryPolicy::kNoEviction;
  int maxmemory_samples = 5;
  bool huge_pages = false;
  int lfu_log_factor = 10;
  std::chrono::minutes lfu_decay_time{1};  // 0: counters never decay

  // Persistence

  std::string dir = ".";  // absolute once a Configuration has loaded
  std::string dbfilename = "dump.rdb";
  std::vector<SavePoint> save{{std::chrono::seconds(3600), 1},
                              {std::chrono::seconds(300), 100},
                              {std::chrono::seconds(60), 10000}};
  bool stop_writes_on_bgsave_error = true;
  bool rdbcompression = true;
  bool appendonly = false;
  std::string appendfilename = "appendonly.aof";
  std::string appenddirname = "appendonlydir";
  AppendFsync appendfsync = AppendFsync::kEverySecond;
  int auto_aof_rewrite_percentage = 100;  // 0: never by itself
  size_t auto_aof_rewrite_min_size = size_t{64} << 20;
  bool aof_load_truncated = true;

  // Replication

  std::optional<HostAndPort> replicaof;  // the primary's client address
  std::string masterauth;
  std::string masterauth_file;
  std::string masteruser;
  uint16_t grpc_port = 0;  // 0: `port` + 10000, or any free port if that one cannot be had
  std::string replica_announce_ip;
  uint16_t replica_announce_port = 0;       // 0: `port`
  uint16_t replica_announce_grpc_port = 0;  // 0: the gRPC port in use
  bool replica_announced = true;
  int replica_priority = 100;
  bool replica_read_only = true;
  bool replica_serve_stale_data = true;
  bool replica_serve_expired = false;
  bool replica_wipe_guard = true;
  ReadConsistency replica_read_consistency = ReadConsistency::kEventual;
  std::chrono::milliseconds replica_max_lag_ms{0};  // 0: no limit
  size_t repl_backlog_size = size_t{1} << 20;
  std::chrono::seconds repl_timeout{60};
  int min_replicas_to_write = 0;
  std::chrono::seconds min_replicas_max_lag{10};

  // Failover, which is on when `etcd` and `group` are set. A Configuration sets both or neither.

  std::vector<HostAndPort> etcd;
  bool etcd_tls = false;
  std::string etcd_ca_cert_file;  // empty: the system's authorities
  std::string etcd_cert_file;
  std::string etcd_key_file;
  std::string etcd_user;
  std::string etcd_password;
  std::string etcd_password_file;
  std::string group;
  std::chrono::milliseconds failover_timeout_ms{1000};
  std::chrono::milliseconds failover_stall_ms{10000};
  bool failover_busy_primary = true;
  int min_in_sync = 2;
  uint16_t sentinel_port = 0;           // 0: `port` + 20000
  uint16_t sentinel_announce_port = 0;  // 0: the Sentinel port in use
  std::string sentinel_pass;
  std::string sentinel_pass_file;

  // Scripts

  std::chrono::milliseconds busy_reply_threshold{5000};  // 0: never
  size_t lua_memory_limit = size_t{1} << 30;

  // Observation

  uint16_t http_port = 0;                                    // 0: off
  std::chrono::microseconds slowlog_log_slower_than{10000};  // negative: off
  size_t slowlog_max_len = 128;
  std::chrono::milliseconds latency_monitor_threshold{0};  // 0: off
  bool latency_tracking = true;
  std::vector<double> latency_tracking_info_percentiles{50, 99, 99.9};
};

}  // namespace ebb
