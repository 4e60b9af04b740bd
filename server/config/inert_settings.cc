// The settings of Redis 7.2 that Ebb does not act on.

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

// The value is checked as Redis would check it, and kept as CONFIG GET would spell it.
template <typename Value>
Setting inert(std::string_view name, const Format<Value>& format, std::string_view initial) {
  return {.name = name,
          .syntax = format.syntax,
          .effect = Setting::Effect::kInert,
          .several_words = format.several_words,
          .get =
              [name, initial](const SettingValues& values) {
                const auto given = values.inert.find(name);
                return given == values.inert.end() ? std::string(initial) : given->second;
              },
          .set = [name, format](SettingValues& values, std::string_view text) -> Status {
            Value value{};
            EBB_TRY(format.parse(text, value));
            values.inert[name] = format.print(value);
            return {};
          }};
}

Setting inert_switch(std::string_view name, std::string_view initial) {
  return inert(name, yes_no(), initial);
}

Setting inert_number(std::string_view name, std::string_view initial) {
  return inert(name, integer(0, kMaxLong), initial);
}

Setting inert_text(std::string_view name, std::string_view initial = "") {
  return inert(name, format::text(), initial);
}

// Lets the settings keep their defaults only.
SettingGroup refused(std::string_view reason, std::vector<Setting> settings) {
  for (Setting& setting : settings) {
    setting.effect = Setting::Effect::kUnsupported;
    setting.set = [reason, get = setting.get, set = setting.set](SettingValues&,
                                                                 std::string_view text) -> Status {
      SettingValues changed;
      EBB_TRY(set(changed, text));
      if (get(changed) != get(SettingValues())) {
        return failure("{}", reason);
      }
      return {};
    };
  }
  return {reason, std::move(settings)};
}

std::vector<Setting> background_work_settings() {
  return {
      inert_number("hz", "10"),
      inert_switch("dynamic-hz", "yes"),
      inert("active-expire-effort", integer(1, 10), "1"),
      inert_switch("activerehashing", "yes"),
      inert("maxmemory-eviction-tenacity", integer(0, 100), "10"),
      inert_switch("lazyfree-lazy-eviction", "no"),
      inert_switch("lazyfree-lazy-expire", "no"),
      inert_switch("lazyfree-lazy-server-del", "no"),
      inert_switch("lazyfree-lazy-user-del", "no"),
      inert_switch("lazyfree-lazy-user-flush", "no"),
      inert_switch("replica-lazy-flush", "no").also("slave-lazy-flush"),
  };
}

std::vector<Setting> memory_layout_settings() {
  return {
      inert_switch("activedefrag", "no"),
      inert("active-defrag-cycle-min", integer(1, 99), "1"),
      inert("active-defrag-cycle-max", integer(1, 99), "25"),
      inert("active-defrag-threshold-lower", integer(0, 1000), "10"),
      inert("active-defrag-threshold-upper", integer(0, 1000), "100"),
      inert("active-defrag-max-scan-fields", integer(1, kMaxLong), "1000"),
      inert("active-defrag-ignore-bytes", bytes(1), "104857600"),
      inert_switch("jemalloc-bg-thread", "yes"),
      inert_switch("disable-thp", "yes").at_start(),
      inert_number("list-compress-depth", "0"),
  };
}

std::vector<Setting> file_writing_settings() {
  return {
      inert_switch("rdbchecksum", "yes").at_start(),
      inert_switch("rdb-save-incremental-fsync", "yes"),
      inert_switch("aof-rewrite-incremental-fsync", "yes"),
      inert_switch("aof-use-rdb-preamble", "yes"),
      inert_switch("no-appendfsync-on-rewrite", "no"),
      inert("sanitize-dump-payload", one_of({"no", "yes", "clients"}), "no"),
  };
}

std::vector<Setting> redis_replication_settings() {
  return {
      inert_switch("repl-diskless-sync", "yes"),
      inert_number("repl-diskless-sync-delay", "5"),
      inert_number("repl-diskless-sync-max-replicas", "0"),
      inert("repl-diskless-load", one_of({"disabled", "on-empty-db", "swapdb"}), "disabled"),
      inert_switch("repl-disable-tcp-nodelay", "no"),
      inert("repl-ping-replica-period", integer(1), "10").also("repl-ping-slave-period"),
      inert_number("repl-backlog-ttl", "3600"),
      inert_switch("rdb-del-sync-files", "no"),
      inert_switch("replica-ignore-disk-write-errors", "no"),
      inert("propagation-error-behavior", one_of({"ignore", "panic", "panic-on-replicas"}),
            "ignore"),
  };
}

std::vector<Setting> process_tuning_settings() {
  return {
      inert_switch("io-threads-do-reads", "no").at_start(),
      inert_text("server_cpulist").at_start(),
      inert_text("bio_cpulist").at_start(),
      inert_text("aof_rewrite_cpulist").at_start(),
      inert_text("bgsave_cpulist").at_start(),
      inert("oom-score-adj", one_of({"no", "yes", "relative", "absolute"}), "no"),
      inert("oom-score-adj-values", format::oom_scores(), "0 200 800"),
      inert_switch("set-proc-title", "yes").at_start(),
      inert_text("proc-title-template", "{title} {listen-addr} {server-mode}"),
      inert_switch("always-show-logo", "no").at_start(),
      inert_switch("crash-log-enabled", "yes"),
      inert_switch("crash-memcheck-enabled", "yes"),
      inert_text("ignore-warnings"),
  };
}

std::vector<Setting> absent_feature_settings() {
  return {
      inert("enable-module-command", one_of({"no", "yes", "local"}), "no").at_start(),
      inert_text("syslog-ident", "redis").at_start(),
      inert("syslog-facility",
            one_of({"user", "local0", "local1", "local2", "local3", "local4", "local5", "local6",
                    "local7"}),
            "local0")
          .at_start(),
  };
}

std::vector<Setting> cluster_settings() {
  return {
      inert_text("cluster-config-file", "nodes.conf").at_start(),
      inert("cluster-port", format::port(), "0").at_start(),
      inert_number("cluster-node-timeout", "15000"),
      inert_number("cluster-migration-barrier", "1"),
      inert_number("cluster-replica-validity-factor", "10").also("cluster-slave-validity-factor"),
      inert_switch("cluster-replica-no-failover", "no").also("cluster-slave-no-failover"),
      inert_switch("cluster-require-full-coverage", "yes"),
      inert_switch("cluster-allow-reads-when-down", "no"),
      inert_switch("cluster-allow-pubsubshard-when-down", "yes"),
      inert_switch("cluster-allow-replica-migration", "yes"),
      inert("cluster-link-sendbuf-limit", bytes(), "0"),
      inert("cluster-preferred-endpoint-type", one_of({"ip", "hostname", "unknown-endpoint"}),
            "ip"),
      inert_text("cluster-announce-ip"),
      inert_text("cluster-announce-hostname"),
      inert_text("cluster-announce-human-nodename"),
      inert("cluster-announce-port", format::port(), "0"),
      inert("cluster-announce-bus-port", format::port(), "0"),
      inert("cluster-announce-tls-port", format::port(), "0"),
  };
}

std::vector<Setting> redis_internal_settings() {
  const auto delay = integer(-kMaxInt - 1, kMaxInt);
  return {
      inert("rdb-key-save-delay", delay, "0").hide(),
      inert("key-load-delay", delay, "0").hide(),
      inert("loading-process-events-interval-bytes", integer(1024), "2097152").hide(),
      inert_number("watchdog-period", "0").hide(),
      inert_number("cluster-ping-interval", "0").hide(),
      inert_switch("use-exit-on-panic", "no").hide(),
      inert_switch("aof-disable-auto-gc", "no").hide(),
      inert_text("list-max-ziplist-entries").hide().at_start(),
      inert_text("list-max-ziplist-value").hide().at_start(),
      inert_text("lua-replicate-commands").hide().at_start(),
  };
}

}  // namespace

std::vector<SettingGroup> inert_settings() {
  return {
      {"Expiry, eviction, table growth and freeing need no tuning", background_work_settings()},
      {"Ebb has another allocator and other encodings", memory_layout_settings()},
      {"Files are always written and checked in the same way", file_writing_settings()},
      {"Ebb has its own replication protocol", redis_replication_settings()},
      {"They tune Redis's process and threads", process_tuning_settings()},
      {"They belong to features that Ebb lacks", absent_feature_settings()},
      {"Cluster mode is off", cluster_settings()},
      {"They are obsolete, or serve Redis's own tests", redis_internal_settings()},
  };
}

std::vector<SettingGroup> unsupported_settings() {
  return {
      refused("cluster mode is not supported", {inert_switch("cluster-enabled", "no").at_start(),
                                                inert_switch("tls-cluster", "no")}),
      refused("syslog is not supported; use logfile or standard output",
              {inert_switch("syslog-enabled", "no").at_start()}),
      refused("evicting clients is not supported; use client-output-buffer-limit",
              {inert("maxmemory-clients", format::bytes_or_percent(), "0")}),
      refused("eviction on a replica is not supported; only the primary evicts",
              {inert_switch("replica-ignore-maxmemory", "yes").also("slave-ignore-maxmemory")}),
      refused("Redis's timestamp annotations in the AOF are not supported",
              {inert_switch("aof-timestamp-enabled", "no")}),
      refused("locales are not supported; text is ordered by its bytes",
              {inert_text("locale-collate")}),
      refused("steering outgoing connections is not supported",
              {inert_text("bind-source-addr"), inert_number("socket-mark-id", "0").at_start()}),
  };
}

}  // namespace ebb
