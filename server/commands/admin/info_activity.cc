// INFO's sections about clients, commands and keys.

#include <algorithm>

#include "server/clients/pub_sub.h"
#include "server/clients/tracking.h"
#include "server/clients/waits.h"
#include "server/commands/admin/info_sections.h"
#include "server/dispatch/command_table.h"
#include "server/keyspace/keyspace.h"
#include "server/node_link/replication_service.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

double in_microseconds(std::chrono::nanoseconds duration) {
  return std::chrono::duration<double, std::micro>(duration).count();
}

void write_traffic(InfoWriter& info, const Stats& stats) {
  info.field("total_connections_received", stats.total_connections_received);
  info.field("total_commands_processed", stats.total_commands_processed);
  info.field("instantaneous_ops_per_sec", static_cast<uint64_t>(stats.command_rate.per_second()));
  info.field("total_net_input_bytes",
             stats.total_net_input_bytes + stats.total_net_repl_input_bytes);
  info.field("total_net_output_bytes",
             stats.total_net_output_bytes + stats.total_net_repl_output_bytes);
  info.field("total_net_repl_input_bytes", stats.total_net_repl_input_bytes);
  info.field("total_net_repl_output_bytes", stats.total_net_repl_output_bytes);
  info.field("instantaneous_input_kbps", stats.input_rate.per_second() / 1024);
  info.field("instantaneous_output_kbps", stats.output_rate.per_second() / 1024);
  info.field("instantaneous_input_repl_kbps", stats.repl_input_rate.per_second() / 1024);
  info.field("instantaneous_output_repl_kbps", stats.repl_output_rate.per_second() / 1024);
  info.field("rejected_connections", stats.rejected_connections);
}

}  // namespace

void write_clients_info(InfoWriter& info, const Settings& settings, const Clients& clients,
                        const Tracking& tracking, const Waits& waits) {
  size_t connected = 0;
  size_t largest_input = 0;
  size_t largest_output = 0;
  for (const auto& [id, client] : clients.all()) {
    if (client->closed) continue;
    ++connected;
    largest_input = std::max(largest_input, client->input.capacity());
    largest_output = std::max(largest_output, client->output.size());
  }
  info.field("connected_clients", connected);
  info.field("cluster_connections", 0);
  info.field("maxclients", settings.maxclients);
  info.field("client_recent_max_input_buffer", largest_input);
  info.field("client_recent_max_output_buffer", largest_output);
  info.field("blocked_clients", waits.waiting_count());
  info.field("tracking_clients", tracking.client_count());
  info.field("clients_in_timeout_table", waits.timed_count());
  info.field("total_blocking_keys", waits.blocking_key_count());
  info.field("total_blocking_keys_on_nokey", waits.keys_retried_when_gone());
}

void write_stats_info(InfoWriter& info, const Stats& stats, const PubSub& pub_sub,
                      const Tracking& tracking, ReplicationService& service) {
  service.count_traffic();
  write_traffic(info, stats);
  info.field("sync_full", stats.sync_full);
  info.field("sync_partial_ok", stats.sync_partial_ok);
  info.field("sync_partial_err", stats.sync_partial_err);
  info.field("expired_subkeys", stats.expired_subkeys);
  info.field("expired_keys", stats.expired_keys);
  info.field("expired_time_cap_reached_count", stats.expired_time_cap_reached_count);
  info.field("expired_stream_entries", stats.expired_stream_entries);
  info.field("expired_stream_misses", stats.expired_stream_misses);
  info.field("evicted_keys", stats.evicted_keys);
  info.field("evicted_clients", 0);
  info.field("keyspace_hits", stats.keyspace_hits);
  info.field("keyspace_misses", stats.keyspace_misses);
  info.field("pubsub_channels", pub_sub.count(Topic::kChannel));
  info.field("pubsub_patterns", pub_sub.count(Topic::kPattern));
  info.field("pubsubshard_channels", pub_sub.count(Topic::kShardChannel));
  info.field("latest_fork_usec", 0);
  info.field("total_forks", 0);
  info.field("migrate_cached_sockets", 0);
  info.field("tracking_total_keys", tracking.key_count());
  info.field("tracking_total_items", tracking.item_count());
  info.field("tracking_total_prefixes", tracking.prefix_count());
  info.field("total_error_replies", stats.total_error_replies);
  info.field("total_reads_processed", stats.total_reads_processed);
  info.field("total_writes_processed", stats.total_writes_processed);
  info.field("client_query_buffer_limit_disconnections",
             stats.client_query_buffer_limit_disconnections);
  info.field("client_output_buffer_limit_disconnections",
             stats.client_output_buffer_limit_disconnections);
  info.field("client_commit_wait_disconnections", stats.client_commit_wait_disconnections);
  info.field("client_stale_listener_disconnections", stats.client_stale_listener_disconnections);
  info.field("client_unread_reply_disconnections", stats.client_unread_reply_disconnections);
  info.field("eventloop_cycles", stats.eventloop_cycles);
  info.field("acl_access_denied_auth", stats.acl_access_denied_auth);
  info.field("acl_access_denied_cmd", stats.acl_access_denied_cmd);
  info.field("acl_access_denied_key", stats.acl_access_denied_key);
  info.field("acl_access_denied_channel", stats.acl_access_denied_channel);
}

void write_command_stats_info(InfoWriter& info, const Stats& stats, const CommandTable& commands) {
  for (const Command& command : commands.all()) {
    const CommandStats& counts = stats.commands[command.number];
    if (counts.calls == 0 && counts.rejected_calls == 0 && counts.failed_calls == 0) continue;
    const double micros = in_microseconds(counts.time);
    info.parts(
        fmt::format("cmdstat_{}", command.name),
        {{"calls", counts.calls},
         {"usec", static_cast<uint64_t>(micros)},
         {"usec_per_call", micros / static_cast<double>(std::max<uint64_t>(counts.calls, 1))},
         {"rejected_calls", counts.rejected_calls},
         {"failed_calls", counts.failed_calls}});
  }
}

void write_error_stats_info(InfoWriter& info, const Stats& stats) {
  for (const auto& [prefix, count] : stats.errors_by_prefix) {
    info.parts("errorstat_" + prefix, {{"count", count}});
  }
}

void write_latency_stats_info(InfoWriter& info, const Settings& settings, const Stats& stats,
                              const CommandTable& commands) {
  const std::vector<double>& percents = settings.latency_tracking_info_percentiles;
  if (!settings.latency_tracking || percents.empty()) return;
  for (const Command& command : commands.all()) {
    const auto& histogram = stats.commands[command.number].latencies;
    if (!histogram) continue;
    std::string parts;
    for (const double percent : percents) {
      parts += fmt::format("{}p{}={:.3f}", parts.empty() ? "" : ",", percent,
                           in_microseconds(histogram->percentile(percent)));
    }
    info.field(fmt::format("latency_percentiles_usec_{}", command.name), parts);
  }
}

void write_keyspace_info(InfoWriter& info, const Keyspace& keyspace) {
  for (uint32_t number = 0; number < keyspace.database_count(); ++number) {
    const Database& database = keyspace.database(number);
    if (database.size() == 0) continue;
    const Millis average_ttl =
        database.deadline_count() == 0 ? Millis(0) : database.average_deadline() - keyspace.now();
    info.parts(fmt::format("db{}", number),
               {{"keys", database.size()},
                {"expires", database.deadline_count()},
                {"avg_ttl", std::max<int64_t>(average_ttl.count(), 0)}});
  }
}

}  // namespace ebb
