#include <algorithm>
#include <ctime>
#include <vector>

#include "server/base/event_loop.h"
#include "server/base/version.h"
#include "server/clients/clients.h"
#include "server/clients/waits.h"
#include "server/commands/admin/memory_report.h"
#include "server/dispatch/command_table.h"
#include "server/dispatch/injector.h"
#include "server/http/metrics.h"
#include "server/keyspace/keyspace.h"
#include "server/node_link/log_writer.h"
#include "server/saving/storage_service.h"
#include "server/stats/stats.h"

namespace ebb::http {
namespace {

void write_process_metrics(Exposition& page, const Clock& clock, const Stats& stats) {
  page.gauge("ebb_build_info", "The version, as a label.")
      .sample(1, {{"version", std::string(ebb_version())}});
  page.gauge("ebb_uptime_seconds", "Time since the process started.")
      .sample(in_seconds(clock.steady() - stats.run.started));
  page.counter("process_cpu_seconds_total", "CPU time of all threads.")
      .sample(static_cast<double>(std::clock()) / CLOCKS_PER_SEC);
}

void write_client_metrics(Exposition& page, const Settings& settings, const Stats& stats,
                          const Clients& clients, const Waits& waits) {
  page.gauge("ebb_clients", "Open client connections.")
      .sample(std::ranges::count_if(clients.all(),
                                    [](const auto& entry) { return !entry.second->closed; }));
  page.gauge("ebb_clients_limit", "The setting maxclients.").sample(settings.maxclients);
  page.gauge("ebb_clients_blocked", "Clients that wait in a blocking command.")
      .sample(waits.waiting_count());
  page.counter("ebb_connections_total", "Client connections accepted.")
      .sample(stats.total_connections_received);
  page.counter("ebb_connections_rejected_total", "Client connections turned away.")
      .sample(stats.rejected_connections);
  page.counter("ebb_clients_closed_total", "Clients that the server closed, to end a wait.")
      .sample(stats.client_commit_wait_disconnections, {{"reason", "commit_wait"}});
  page.sample(stats.client_stale_listener_disconnections, {{"reason", "stale_listener"}});
  page.sample(stats.client_unread_reply_disconnections, {{"reason", "unread_reply"}});
  page.counter("ebb_client_received_bytes_total", "Bytes read from clients.")
      .sample(stats.total_net_input_bytes);
  page.counter("ebb_client_sent_bytes_total", "Bytes written to clients.")
      .sample(stats.total_net_output_bytes);
}

// From a microsecond to a second. The histogram is exact at powers of two.
std::vector<Exposition::Bucket> latency_buckets(const LatencyHistogram& latencies) {
  std::vector<Exposition::Bucket> buckets;
  for (int bits = 10; bits <= 30; bits += 2) {
    const std::chrono::nanoseconds bound(int64_t{1} << bits);
    buckets.push_back({in_seconds(bound), latencies.count_below(bound)});
  }
  return buckets;
}

void write_command_metrics(Exposition& page, const Stats& stats, const CommandTable& commands) {
  std::vector<std::pair<const CommandStats*, Exposition::Labels>> used;
  for (const Command& command : commands.all()) {
    const CommandStats& counts = stats.commands[command.number];
    if (counts.calls == 0 && counts.rejected_calls == 0) continue;
    used.push_back({&counts, {{"command", std::string(command.name)}}});
  }
  page.counter("ebb_commands_total", "Commands run.");
  for (const auto& [counts, labels] : used) page.sample(counts->calls, labels);
  page.counter("ebb_commands_failed_total", "Commands that ran and replied with an error.");
  for (const auto& [counts, labels] : used) page.sample(counts->failed_calls, labels);
  page.counter("ebb_commands_rejected_total", "Commands refused before they ran.");
  for (const auto& [counts, labels] : used) page.sample(counts->rejected_calls, labels);
  page.histogram("ebb_command_duration_seconds", "Execution time, without the wait for a commit.");
  for (const auto& [counts, labels] : used) {
    if (!counts->latencies) continue;
    page.distribution(latency_buckets(*counts->latencies), counts->latencies->count(),
                      in_seconds(counts->time), labels);
  }
  // Errors are not labelled by prefix, since a script chooses its error's text and may put a value
  // there.
  page.counter("ebb_error_replies_total", "Error replies of any kind.")
      .sample(stats.total_error_replies);
}

void write_memory_metrics(Exposition& page, const Settings& settings, Stats& stats,
                          const Clients& clients, const Keyspace& keyspace,
                          const replication::Node& node) {
  const MemoryReport memory = measure_memory(keyspace, clients, node, stats);
  page.gauge("ebb_memory_keyspace_bytes", "Keys, values and indexes: what maxmemory limits.")
      .sample(memory.keyspace);
  page.gauge("ebb_memory_clients_bytes", "Clients' buffers.").sample(memory.clients);
  page.gauge("ebb_memory_limit_bytes", "The setting maxmemory; 0 is no limit.")
      .sample(settings.maxmemory);
  page.gauge("process_resident_memory_bytes", "Resident memory.").sample(memory.resident);
}

void write_keyspace_metrics(Exposition& page, const Stats& stats, const Keyspace& keyspace) {
  const auto by_database = [&](auto measure) {
    for (uint32_t number = 0; number < keyspace.database_count(); ++number) {
      const Database& keys = keyspace.database(number);
      if (number == 0 || keys.size() > 0) {
        page.sample(measure(keys), {{"db", std::to_string(number)}});
      }
    }
  };
  page.gauge("ebb_keys", "Keys held.");
  by_database([](const Database& keys) { return keys.size(); });
  page.gauge("ebb_keys_expiring", "Keys with a deadline.");
  by_database([](const Database& keys) { return keys.deadline_count(); });

  page.counter("ebb_keyspace_hits_total", "Lookups that found a key.").sample(stats.keyspace_hits);
  page.counter("ebb_keyspace_misses_total", "Lookups that did not.").sample(stats.keyspace_misses);
  page.counter("ebb_keys_evicted_total", "Keys deleted to make room.").sample(stats.evicted_keys);
  page.counter("ebb_keys_expired_total", "Keys deleted for their deadline.")
      .sample(stats.expired_keys);
}

void write_expiry_metrics(Exposition& page, const Stats& stats, const Keyspace& keyspace,
                          const LogWriter& log) {
  const ExpiryLag& lag = stats.expiry_lag;
  std::vector<Exposition::Bucket> buckets;
  buckets.reserve(ExpiryLag::kBounds.size());
  for (const Millis bound : ExpiryLag::kBounds) {
    buckets.push_back({in_seconds(bound), lag.count_within(bound)});
  }
  page.histogram("ebb_expiry_lag_seconds", "From a key's deadline to its deletion by a primary.")
      .distribution(buckets, lag.count(), in_seconds(lag.sum()));

  const UnixTime now = std::chrono::floor<Millis>(log.peek_time());
  UnixTime earliest = now;
  for (uint32_t number = 0; number < keyspace.database_count(); ++number) {
    const Database& keys = keyspace.database(number);
    if (keys.deadline_count() > 0) earliest = std::min(earliest, *keys.earliest()->deadline());
  }
  page.gauge("ebb_expiry_overdue_seconds",
             "How far past its deadline the oldest key still held is.")
      .sample(in_seconds(now - earliest));
}

void write_persistence_metrics(Exposition& page, const LogWriter& log,
                               const StorageService& storage) {
  const StoreStatus store = storage.store_status();
  page.gauge("ebb_loading", "Whether data is being loaded.").sample(log.loading());
  page.gauge("ebb_aof_enabled", "Whether the AOF is on.").sample(store.aof != AofState::kOff);
  page.gauge("ebb_aof_size_bytes", "The AOF with its base.").sample(store.aof_bytes);
  page.gauge("ebb_aof_queued_bytes", "Log that waits to be written.").sample(store.queued_bytes);
  page.gauge("ebb_aof_write_failing", "Whether the AOF cannot be written.")
      .sample(storage.log_failing());
  page.counter("ebb_aof_slow_fsyncs_total", "Calls of fsync that took over two seconds.")
      .sample(store.delayed_syncs);
  page.gauge("ebb_aof_rewrite_running", "Whether the AOF is being rewritten.")
      .sample(storage.jobs().running(JobQueue::Kind::kRewrite));
  page.gauge("ebb_aof_rewrite_failing", "Whether the last rewrite failed.")
      .sample(storage.last_rewrite_failed());
  page.gauge("ebb_snapshot_running", "Whether a snapshot is being saved.")
      .sample(storage.jobs().running(JobQueue::Kind::kSave));
  page.gauge("ebb_snapshot_failing", "Whether the last background save failed.")
      .sample(storage.last_save_failed());
  page.gauge("ebb_snapshot_timestamp_seconds", "When the last save ended, or else the start.")
      .sample(in_seconds(storage.last_save().time_since_epoch()));
}

}  // namespace

void write_engine_metrics(Exposition& page, const Injector& injector) {
  injector.invoke(write_process_metrics, page);
  injector.invoke(write_client_metrics, page);
  injector.invoke(write_command_metrics, page);
  injector.invoke(write_memory_metrics, page);
  injector.invoke(write_keyspace_metrics, page);
  injector.invoke(write_expiry_metrics, page);
  injector.invoke(write_persistence_metrics, page);
}

}  // namespace ebb::http
