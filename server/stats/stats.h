#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/clock.h"
#include "server/stats/command_stats.h"
#include "server/stats/expiry_lag.h"

namespace ebb {

class Random;

// How fast a counter has grown over its last few samples.
class Rate {
 public:
  void sample(SteadyTime now, uint64_t total);
  double per_second() const;

 private:
  struct Sample {
    SteadyTime time;
    uint64_t total = 0;
  };

  std::array<Sample, 17> samples_;
  size_t taken_ = 0;
};

// What the server has done since it started, or since CONFIG RESETSTAT. The fields are named as
// INFO names them. Only the engine thread touches it.
struct Stats {
  struct RunIdentity {
    std::string id;  // 40 hexadecimal digits; Redis Sentinel notices a restart by it
    SteadyTime started;
  };

  // Call it once, when the server starts.
  void begin_run(Random& random, SteadyTime now, size_t command_count);
  // Counts an error reply, given without the leading "-", by its first word.
  void count_error(std::string_view message);
  // Feeds the instantaneous rates. Call it about every 100 ms.
  void sample(SteadyTime now);
  // Zeroes everything but `run`. References into `commands` stay valid.
  void reset();

  RunIdentity run;

  uint64_t keyspace_hits = 0;
  uint64_t keyspace_misses = 0;
  uint64_t total_commands_processed = 0;
  uint64_t total_error_replies = 0;

  uint64_t expired_keys = 0;
  uint64_t expired_subkeys = 0;  // hash fields
  ExpiryLag expiry_lag;
  uint64_t expired_time_cap_reached_count = 0;  // periodic cycles that used up their budget
  uint64_t expired_stream_entries = 0;
  uint64_t expired_stream_misses = 0;  // expiries that the key named by the setting could not take
  uint64_t evicted_keys = 0;
  uint64_t lazyfreed_objects = 0;
  size_t used_memory_peak = 0;

  uint64_t total_connections_received = 0;
  uint64_t rejected_connections = 0;
  uint64_t client_query_buffer_limit_disconnections = 0;
  uint64_t client_output_buffer_limit_disconnections = 0;
  uint64_t client_commit_wait_disconnections = 0;
  uint64_t client_stale_listener_disconnections = 0;
  uint64_t client_unread_reply_disconnections = 0;
  uint64_t acl_access_denied_auth = 0;
  uint64_t acl_access_denied_cmd = 0;
  uint64_t acl_access_denied_key = 0;
  uint64_t acl_access_denied_channel = 0;

  uint64_t total_net_input_bytes = 0;
  uint64_t total_net_output_bytes = 0;
  uint64_t total_reads_processed = 0;
  uint64_t total_writes_processed = 0;
  uint64_t eventloop_cycles = 0;

  uint64_t total_net_repl_input_bytes = 0;
  uint64_t total_net_repl_output_bytes = 0;
  uint64_t sync_full = 0;
  uint64_t sync_partial_ok = 0;
  uint64_t sync_partial_err = 0;

  Rate command_rate;
  Rate input_rate;
  Rate output_rate;
  Rate repl_input_rate;
  Rate repl_output_rate;

  // Indexed by a command's number.
  std::vector<CommandStats> commands;
  std::map<std::string, uint64_t, std::less<>> errors_by_prefix;
};

}  // namespace ebb
