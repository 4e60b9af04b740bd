#include "server/config/formats.h"
#include "server/config/setting.h"

namespace ebb {
namespace {

using format::bytes;
using format::integer;
using format::kMaxInt;
using format::kMaxLong;
using format::one_of;
using format::yes_no;

// Formats deal in int64_t, whichever integer, enum or duration the field is.
template <typename Value, typename Field>
Value field_as(const Field& field) {
  if constexpr (requires { field.count(); }) {
    return field.count();
  } else {
    return static_cast<Value>(field);
  }
}

template <typename Field, typename Value>
Setting active(std::string_view name, Field Settings::* field, const Format<Value>& format,
               std::string_view description) {
  return {
      .name = name,
      .syntax = format.syntax,
      .description = description,
      .several_words = format.several_words,
      .get =
          [field, print = format.print](const SettingValues& values) {
            return print(field_as<Value>(values.settings.*field));
          },
      .set = [field, parse = format.parse](SettingValues& values, std::string_view text) -> Status {
        auto value = field_as<Value>(values.settings.*field);
        EBB_TRY(parse(text, value));
        values.settings.*field = static_cast<Field>(std::move(value));
        return {};
      }};
}

std::vector<Setting> network_settings() {
  return {
      active("bind", &Settings::bind, format::bind_addresses(),
             "Addresses to listen on. `*` is all of IPv4 and `::*` all of IPv6; a leading `-` "
             "makes one optional."),
      active("port", &Settings::port, format::port(), "The TCP port for clients; 0 for none."),
      active("unixsocket", &Settings::unixsocket, format::path(), "A Unix socket for clients.")
          .at_start(),
      active("unixsocketperm", &Settings::unixsocketperm, format::permission_bits(),
             "The Unix socket's mode; 0 leaves it to the umask.")
          .at_start(),
      active("tcp-backlog", &Settings::tcp_backlog, integer(),
             "How many connections may wait to be accepted.")
          .at_start(),
      active("tcp-keepalive", &Settings::tcp_keepalive, integer(),
             "Seconds of silence before TCP probes a client; 0 for never."),
      active("timeout", &Settings::timeout, integer(),
             "Seconds after which an idle client is dropped; 0 for never."),
      active("io-threads", &Settings::io_threads, integer(1, 128),
             "Threads that serve clients, the engine's among them. Above 1, the others do all "
             "reading, parsing and writing.")
          .at_start(),
      active("maxclients", &Settings::maxclients, integer(1, UINT32_MAX),
             "The most clients connected at once."),
      active("tracking-table-max-keys", &Settings::tracking_table_max_keys, integer(0, kMaxLong),
             "The most keys that `CLIENT TRACKING` remembers, fewer if their names are long; 0 for "
             "no limit."),
      active("proto-max-bulk-len", &Settings::proto_max_bulk_len,
             bytes(1 << 20, int64_t{4000} << 20),
             "The longest argument, and the longest string value. At most 4000mb."),
      active("client-query-buffer-limit", &Settings::client_query_buffer_limit, bytes(1 << 20),
             "The most unprocessed input that one client may have."),
      active("client-output-buffer-limit", &Settings::client_output_buffer_limit,
             format::output_buffer_limits(),
             "Drop a `normal` or `pubsub` client whose unsent output reaches `hard`, or stays at "
             "`soft` for `seconds`; 0 for no limit. The `replica` class has no effect."),
  };
}

std::vector<Setting> access_settings() {
  return {
      active("protected-mode", &Settings::protected_mode, yes_no(),
             "Serve only local clients while the default user needs no password."),
      active("requirepass", &Settings::requirepass, format::text(), "The default user's password."),
      active("requirepass-file", &Settings::requirepass_file, format::path(),
             "A file that holds `requirepass`.")
          .at_start(),
      active("aclfile", &Settings::aclfile, format::path(),
             "A file of users, for the start, `ACL LOAD` and `ACL SAVE`. It replaces `user` lines.")
          .at_start(),
      active("acl-pubsub-default", &Settings::acl_pubsub_default,
             one_of({"allchannels", "resetchannels"}), "The channels that a new user may use."),
      active("acllog-max-len", &Settings::acllog_max_len, integer(0, kMaxLong),
             "How many entries `ACL LOG` keeps."),
  };
}

std::vector<Setting> tls_identity_settings() {
  return {
      active("tls-port", &Settings::tls_port, format::port(),
             "The TCP port for clients that speak TLS; 0 for none."),
      active("tls-replication", &Settings::tls_replication, yes_no(),
             "Use TLS between nodes and on the Sentinel port, and announce `tls-port`.")
          .at_start(),
      active("tls-cert-file", &Settings::tls_cert_file, format::path(),
             "This node's certificate, followed by any intermediate ones.")
          .reread(),
      active("tls-key-file", &Settings::tls_key_file, format::path(), "That certificate's key.")
          .reread(),
      active("tls-key-file-pass", &Settings::tls_key_file_pass, format::text(),
             "That key's passphrase."),
      active("tls-client-cert-file", &Settings::tls_client_cert_file, format::path(),
             "Another certificate to show when calling a node.")
          .reread(),
      active("tls-client-key-file", &Settings::tls_client_key_file, format::path(),
             "That certificate's key.")
          .reread(),
      active("tls-client-key-file-pass", &Settings::tls_client_key_file_pass, format::text(),
             "That key's passphrase."),
      active("tls-ca-cert-file", &Settings::tls_ca_cert_file, format::path(),
             "The authorities whose certificates clients and nodes may show.")
          .reread(),
      active("tls-ca-cert-dir", &Settings::tls_ca_cert_dir, format::path(),
             "A folder of such authorities, prepared by `openssl rehash`.")
          .reread(),
      active("tls-auth-clients", &Settings::tls_auth_clients, one_of({"no", "yes", "optional"}),
             "Whether clients must show a certificate. Under `optional`, one that is shown must "
             "be valid."),
  };
}

std::vector<Setting> tls_tuning_settings() {
  return {
      active("tls-protocols", &Settings::tls_protocols, format::text(),
             "The versions allowed; empty for `TLSv1.2 TLSv1.3`."),
      active("tls-ciphers", &Settings::tls_ciphers, format::text(),
             "The ciphers allowed up to TLS 1.2, in OpenSSL's syntax."),
      active("tls-ciphersuites", &Settings::tls_ciphersuites, format::text(),
             "The cipher suites allowed in TLS 1.3, in OpenSSL's syntax."),
      active("tls-dh-params-file", &Settings::tls_dh_params_file, format::path(),
             "Parameters for the DHE ciphers; empty for OpenSSL's own.")
          .reread(),
      active("tls-prefer-server-ciphers", &Settings::tls_prefer_server_ciphers, yes_no(),
             "Choose the cipher in the server's order and not the client's."),
      active("tls-session-caching", &Settings::tls_session_caching, yes_no(),
             "Let clients resume a session."),
      active("tls-session-cache-size", &Settings::tls_session_cache_size, integer(),
             "How many sessions are kept; 0 for no limit."),
      active("tls-session-cache-timeout", &Settings::tls_session_cache_timeout, integer(),
             "Seconds for which a session can be resumed."),
      active("tls-handshake-timeout-ms", &Settings::tls_handshake_timeout_ms, integer(1),
             "How long a client has to finish its handshake."),
  };
}

std::vector<Setting> process_settings() {
  const auto permission = one_of({"no", "yes", "local"});
  return {
      active("daemonize", &Settings::daemonize, yes_no(), "Run in the background.").at_start(),
      active("supervised", &Settings::supervised, one_of({"upstart", "systemd", "auto", "no"}),
             "Tell systemd when the server is ready; `auto` does if `NOTIFY_SOCKET` is set.")
          .at_start(),
      active("pidfile", &Settings::pidfile, format::path(), "A file to hold the process id.")
          .at_start(),
      active("logfile", &Settings::logfile, format::path(),
             "Where messages go; empty for standard output.")
          .at_start(),
      active("loglevel", &Settings::loglevel,
             one_of({"debug", "verbose", "notice", "warning", "nothing"}), "How much to log."),
      active("shutdown-timeout", &Settings::shutdown_timeout, integer(),
             "Seconds that a shutdown waits for replicas to catch up."),
      active("shutdown-on-sigint", &Settings::shutdown_on_sigint, format::shutdown_options(),
             "The options of `SHUTDOWN` that SIGINT stands for."),
      active("shutdown-on-sigterm", &Settings::shutdown_on_sigterm, format::shutdown_options(),
             "The options of `SHUTDOWN` that SIGTERM stands for."),
      active("enable-debug-command", &Settings::enable_debug_command, permission,
             "Who may run `DEBUG`.")
          .at_start(),
      active("enable-protected-configs", &Settings::enable_protected_configs, permission,
             "Who may change protected settings with `CONFIG SET`.")
          .at_start(),
  };
}

std::vector<Setting> keyspace_settings() {
  const auto count = integer(0, kMaxLong);
  return {
      active("databases", &Settings::databases, integer(1), "How many databases there are.")
          .at_start(),
      active("notify-keyspace-events", &Settings::notify_keyspace_events, format::event_classes(),
             "Events to publish: `K` keyspace and `E` keyevent channels; `g` generic, `$` string, "
             "`l` list, `s` set, `h` hash, `z` sorted set, `t` stream, `x` expired, `e` evicted, "
             "or `A` for all of those; `m` key miss, `n` new key."),
      active("hash-max-listpack-entries", &Settings::hash_max_listpack_entries, count,
             "The most fields of a compact hash.")
          .also("hash-max-ziplist-entries"),
      active("hash-max-listpack-value", &Settings::hash_max_listpack_value, bytes(),
             "The longest field or value of a compact hash.")
          .also("hash-max-ziplist-value"),
      active("list-max-listpack-size", &Settings::list_max_listpack_size,
             integer(-kMaxInt - 1, kMaxInt),
             "The most elements of a compact list; or -1 to -5 for 4, 8, 16, 32 or 64 KiB.")
          .also("list-max-ziplist-size"),
      active("set-max-intset-entries", &Settings::set_max_intset_entries, count,
             "The most members of a compact set of integers."),
      active("set-max-listpack-entries", &Settings::set_max_listpack_entries, count,
             "The most members of any other compact set."),
      active("set-max-listpack-value", &Settings::set_max_listpack_value, count,
             "The longest member of a compact set, in bytes."),
      active("zset-max-listpack-entries", &Settings::zset_max_listpack_entries, count,
             "The most members of a compact sorted set.")
          .also("zset-max-ziplist-entries"),
      active("zset-max-listpack-value", &Settings::zset_max_listpack_value, bytes(),
             "The longest member of a compact sorted set.")
          .also("zset-max-ziplist-value"),
      active("hll-sparse-max-bytes", &Settings::hll_sparse_max_bytes, bytes(),
             "The most bytes of a sparse HyperLogLog."),
      active("stream-node-max-bytes", &Settings::stream_node_max_bytes, bytes(),
             "The size at which a stream starts a new block; 0 for no limit."),
      active("stream-node-max-entries", &Settings::stream_node_max_entries, count,
             "The most entries in a block of a stream; 0 for no limit."),
      active("expired-stream", &Settings::expired_stream, format::text(),
             "The key of a stream, in each database, that gets an entry for every key that expires "
             "there. Empty for none."),
      active("expired-stream-match", &Settings::expired_stream_match, format::text(),
             "Only keys that match this pattern, as for `KEYS`, go to `expired-stream`."),
      active("expired-stream-maxlen", &Settings::expired_stream_maxlen, count,
             "The most entries that `expired-stream` keeps, read or not; 0 for no limit."),
  };
}

std::vector<Setting> eviction_settings() {
  return {
      active("maxmemory", &Settings::maxmemory, bytes(),
             "The memory above which the primary evicts keys or refuses writes; 0 for no limit."),
      active(
          "huge-pages", &Settings::huge_pages, yes_no(),
          "Ask the kernel for transparent huge pages. They speed up lookups in a large data set, "
          "but a write that first touches one can take milliseconds.")
          .at_start(),
      active("maxmemory-policy", &Settings::maxmemory_policy,
             one_of({"volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl",
                     "allkeys-lru", "allkeys-lfu", "allkeys-random", "noeviction"}),
             "Which keys to evict."),
      active("maxmemory-samples", &Settings::maxmemory_samples, integer(1),
             "How many keys to compare for each eviction."),
      active("lfu-log-factor", &Settings::lfu_log_factor, integer(),
             "How slowly a key's use counter grows."),
      active("lfu-decay-time", &Settings::lfu_decay_time, integer(),
             "Idle minutes for which a use counter drops by one; 0 for never."),
  };
}

std::vector<Setting> persistence_settings() {
  return {
      active("dir", &Settings::dir, format::folder(),
             "The data folder, which must exist. A running server refuses to move to another.")
          .protect(),
      active("dbfilename", &Settings::dbfilename, format::base_name("dbfilename", "filename"),
             "The snapshot's file.")
          .protect(),
      active("save", &Settings::save, format::save_points(),
             "Save a snapshot once so many seconds have passed and so many changes were made; "
             "empty for never.")
          .accumulate(),
      active("stop-writes-on-bgsave-error", &Settings::stop_writes_on_bgsave_error, yes_no(),
             "Refuse writes while snapshots are failing."),
      active("rdbcompression", &Settings::rdbcompression, yes_no(),
             "Compress long strings in snapshots."),
      active("appendonly", &Settings::appendonly, yes_no(),
             "Keep the log of writes on disk (the AOF). Always on in a group."),
      active("appendfilename", &Settings::appendfilename,
             format::base_name("appendfilename", "filename"), "How the AOF's file names begin.")
          .at_start(),
      active("appenddirname", &Settings::appenddirname,
             format::base_name("appenddirname", "dirname"), "The AOF's folder.")
          .at_start(),
      active("appendfsync", &Settings::appendfsync, one_of({"everysec", "always", "no"}),
             "When the AOF is forced to disk."),
      active("auto-aof-rewrite-percentage", &Settings::auto_aof_rewrite_percentage, integer(),
             "Rewrite the AOF when it has grown by this much; 0 for never."),
      active("auto-aof-rewrite-min-size", &Settings::auto_aof_rewrite_min_size, bytes(),
             "Do not rewrite an AOF that is smaller than this."),
      active("aof-load-truncated", &Settings::aof_load_truncated, yes_no(),
             "Start from an AOF whose last write was cut short."),
  };
}

std::vector<Setting> primary_settings() {
  return {
      active("grpc-port", &Settings::grpc_port, format::port(),
             "The port for replicas; 0 for `port` + 10000, or any free one if that is taken.")
          .at_start(),
      active("repl-backlog-size", &Settings::repl_backlog_size, bytes(1),
             "How much of the log stays in memory for replicas that reconnect."),
      active("repl-timeout", &Settings::repl_timeout, integer(1),
             "Seconds of silence after which a replication link is given up."),
      active("min-replicas-to-write", &Settings::min_replicas_to_write, integer(),
             "Refuse writes with fewer live replicas than this.")
          .also("min-slaves-to-write"),
      active("min-replicas-max-lag", &Settings::min_replicas_max_lag, integer(),
             "Seconds without an acknowledgement after which a replica is not live.")
          .also("min-slaves-max-lag"),
  };
}

std::vector<Setting> replica_settings() {
  return {
      active("replicaof", &Settings::replicaof, format::primary_address(),
             "The client address of the primary to follow. `REPLICAOF` changes it.")
          .also("slaveof")
          .at_start(),
      active("masterauth", &Settings::masterauth, format::text(), "The primary's password."),
      active("masterauth-file", &Settings::masterauth_file, format::path(),
             "A file that holds `masterauth`.")
          .at_start(),
      active("masteruser", &Settings::masteruser, format::text(),
             "The user name that goes with `masterauth`."),
      active("replica-announce-ip", &Settings::replica_announce_ip, format::host_name(),
             "The address or host name at which others reach this node.")
          .also("slave-announce-ip"),
      active("replica-announce-port", &Settings::replica_announce_port, format::port(),
             "The client port at which others reach this node; 0 for `port`.")
          .also("slave-announce-port"),
      active("replica-announce-grpc-port", &Settings::replica_announce_grpc_port, format::port(),
             "The gRPC port at which others reach this node; 0 for the one in use.")
          .at_start(),
      active("replica-announced", &Settings::replica_announced, yes_no(),
             "Let Sentinels tell clients of this replica."),
      active("replica-priority", &Settings::replica_priority, integer(),
             "Lower is preferred for promotion; 0 is never promoted.")
          .also("slave-priority"),
      active("replica-read-only", &Settings::replica_read_only, yes_no(),
             "Refuse clients' writes on a replica. `no` is not supported.")
          .also("slave-read-only"),
      active("replica-serve-stale-data", &Settings::replica_serve_stale_data, yes_no(),
             "Serve reads while the link to the primary is down.")
          .also("slave-serve-stale-data"),
      active("replica-serve-expired", &Settings::replica_serve_expired, yes_no(),
             "Serve a key that is past its deadline until the primary deletes it."),
      active("replica-read-consistency", &Settings::replica_read_consistency,
             one_of({"eventual", "strong"}),
             "With `strong`, no read is older than the last acknowledged write."),
      active("replica-max-lag-ms", &Settings::replica_max_lag_ms, integer(),
             "Refuse reads when further behind than this; 0 for no limit."),
      active("replica-wipe-guard", &Settings::replica_wipe_guard, yes_no(),
             "Keep the data, until an explicit `REPLICAOF`, if the primary comes back with an "
             "unrelated history. Turn it off for caches."),
  };
}

std::vector<Setting> failover_settings() {
  return {
      active("etcd", &Settings::etcd, format::endpoints(),
             "etcd's client addresses. With `group`, turns on automatic failover.")
          .at_start(),
      active("group", &Settings::group, format::one_word(),
             "The group's name, which is also its master name for Sentinel clients.")
          .at_start(),
      active("failover-timeout-ms", &Settings::failover_timeout_ms, integer(10),
             "How long the primary may be silent before a replica takes over.")
          .at_start(),
      active("failover-stall-ms", &Settings::failover_stall_ms, integer(10),
             "How long a member's disk or engine may be silent before it counts as unfit.")
          .at_start(),
      active("failover-busy-primary", &Settings::failover_busy_primary, yes_no(),
             "Whether a primary is replaced when one script or command has run for "
             "`failover-stall-ms`."),
      active("min-in-sync", &Settings::min_in_sync, integer(1),
             "The fewest nodes, the primary among them, that must hold a write before it is "
             "acknowledged.")
          .at_start(),
      active("sentinel-port", &Settings::sentinel_port, format::port(),
             "The port on which a member answers as a Sentinel; 0 for `port` + 20000.")
          .at_start(),
      active("sentinel-announce-port", &Settings::sentinel_announce_port, format::port(),
             "The Sentinel port at which others reach this node; 0 for the one in use.")
          .at_start(),
      active("sentinel-pass", &Settings::sentinel_pass, format::text(),
             "The password of the Sentinel port."),
      active("sentinel-pass-file", &Settings::sentinel_pass_file, format::path(),
             "A file that holds `sentinel-pass`.")
          .at_start(),
  };
}

std::vector<Setting> etcd_security_settings() {
  return {
      active("etcd-tls", &Settings::etcd_tls, yes_no(), "Speak TLS to etcd.").at_start(),
      active("etcd-ca-cert-file", &Settings::etcd_ca_cert_file, format::path(),
             "The authorities of etcd's certificates; empty for the system's.")
          .at_start(),
      active("etcd-cert-file", &Settings::etcd_cert_file, format::path(),
             "A certificate to show to etcd.")
          .at_start(),
      active("etcd-key-file", &Settings::etcd_key_file, format::path(), "That certificate's key.")
          .at_start(),
      active("etcd-user", &Settings::etcd_user, format::text(), "The user to log in to etcd as.")
          .at_start(),
      active("etcd-password", &Settings::etcd_password, format::text(), "That user's password.")
          .at_start(),
      active("etcd-password-file", &Settings::etcd_password_file, format::path(),
             "A file that holds the password instead, read at each login.")
          .at_start(),
  };
}

std::vector<Setting> script_settings() {
  return {
      active("busy-reply-threshold", &Settings::busy_reply_threshold, integer(0, kMaxLong),
             "Milliseconds that a script runs before other clients are told `-BUSY`, and can kill "
             "it; 0 for never.")
          .also("lua-time-limit"),
      active("lua-memory-limit", &Settings::lua_memory_limit, bytes(1 << 20),
             "The most memory that scripts may use, and functions as much again."),
  };
}

std::vector<Setting> observation_settings() {
  return {
      active("http-port", &Settings::http_port, format::port(),
             "The port for health checks, metrics and the status page; 0 for none.")
          .at_start(),
      active("slowlog-log-slower-than", &Settings::slowlog_log_slower_than, integer(-1, kMaxLong),
             "Microseconds from which a command enters the slow log; -1 for never."),
      active("slowlog-max-len", &Settings::slowlog_max_len, integer(0, kMaxLong),
             "How many commands the slow log keeps."),
      active("latency-monitor-threshold", &Settings::latency_monitor_threshold,
             integer(0, kMaxLong),
             "Milliseconds from which `LATENCY` records a delay; 0 for never."),
      active("latency-tracking", &Settings::latency_tracking, yes_no(),
             "Keep a latency histogram for each command."),
      active("latency-tracking-info-percentiles", &Settings::latency_tracking_info_percentiles,
             format::percentiles(), "The percentiles that `INFO latencystats` shows."),
  };
}

}  // namespace

std::vector<SettingGroup> active_settings() {
  return {{"Network", network_settings()},       {"Access", access_settings()},
          {"Process", process_settings()},       {"Keyspace", keyspace_settings()},
          {"Eviction", eviction_settings()},     {"Persistence", persistence_settings()},
          {"Primary", primary_settings()},       {"Replica", replica_settings()},
          {"Failover", failover_settings()},     {"TLS", tls_identity_settings()},
          {"TLS tuning", tls_tuning_settings()}, {"Access to etcd", etcd_security_settings()},
          {"Scripts", script_settings()},        {"Observation", observation_settings()}};
}

}  // namespace ebb
