// Watching the server work: SLOWLOG, LATENCY and MONITOR.

#include <algorithm>

#include "server/clients/clients.h"
#include "server/commands/common/help.h"
#include "server/dispatch/command_table.h"
#include "server/dispatch/injector.h"
#include "server/stats/latency_monitor.h"
#include "server/stats/slow_log.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

Status slowlog_get(Call& call, const SlowLog& slow_log) {
  if (call.size() > 3) return subcommand_syntax_error(call);
  const int64_t wanted =
      call.size() == 2
          ? 10
          : EBB_TRY(integer_between(call[2], -1, kLargestInteger,
                                    "ERR count should be greater than or equal to -1"));
  const auto& entries = slow_log.entries();
  const size_t count = wanted < 0 ? entries.size() : std::min<size_t>(wanted, entries.size());
  const Reply reply = call.reply();
  reply.array(count);
  for (size_t index = 0; index < count; ++index) {
    const SlowLog::SlowCommand& entry = entries[index];
    reply.array(6);
    reply.count(entry.id);
    reply.integer(unix_millis(entry.time) / 1000);
    reply.integer(entry.duration.count());
    reply.bulks(entry.arguments);
    reply.bulk(entry.client_address);
    reply.bulk(entry.client_name);
  }
  return {};
}

Status slowlog_len(Call& call, const SlowLog& slow_log) {
  call.reply().count(slow_log.entries().size());
  return {};
}

Status slowlog_reset(Call& call, SlowLog& slow_log) {
  slow_log.reset();
  call.reply().ok();
  return {};
}

void write_spike(Reply reply, const LatencyMonitor::Spike& spike) {
  reply.integer(spike.time.time_since_epoch().count());
  reply.integer(spike.latency.count());
}

Status latency_latest(Call& call, const LatencyMonitor& latency) {
  const LatencyMonitor::Events& events = latency.events();
  const Reply reply = call.reply();
  reply.array(events.size());
  for (const auto& [event, history] : events) {
    reply.array(4);
    reply.bulk(event);
    write_spike(reply, history.spikes.back());
    reply.integer(history.worst.count());
  }
  return {};
}

Status latency_history(Call& call, const LatencyMonitor& latency) {
  const LatencyMonitor::Events& events = latency.events();
  const auto event = events.find(call[2]);
  if (event == events.end()) {
    call.reply().array(0);
    return {};
  }
  call.reply().array(event->second.spikes.size());
  for (const LatencyMonitor::Spike& spike : event->second.spikes) {
    call.reply().array(2);
    write_spike(call.reply(), spike);
  }
  return {};
}

Status latency_doctor(Call& call, const LatencyMonitor& latency) {
  const Millis threshold = call.settings().latency_monitor_threshold;
  std::string report =
      threshold == Millis(0)
          ? "Delays are not being recorded: set latency-monitor-threshold.\n"
          : fmt::format("Delays of {} ms or more are recorded.\n", threshold.count());
  for (const auto& [event, history] : latency.events()) {
    Millis total(0);
    for (const LatencyMonitor::Spike& spike : history.spikes) total += spike.latency;
    report += fmt::format("{}: {} recent, averaging {} ms; the worst ever took {} ms.{}\n", event,
                          history.spikes.size(), total.count() / std::ssize(history.spikes),
                          history.worst.count(),
                          event.ends_with("command") ? " SLOWLOG GET shows which commands." : "");
  }
  call.reply().verbatim(report);
  return {};
}

Status latency_reset(Call& call, LatencyMonitor& latency) {
  const size_t before = latency.events().size();
  if (call.size() == 2) latency.reset();
  for (const std::string_view event : call.from(2)) latency.reset(event);
  call.reply().count(before - latency.events().size());
  return {};
}

// Running totals, at the bounds that Redis uses: 1024 ns, doubled again and again.
void write_histogram(Reply reply, const LatencyHistogram& histogram) {
  const uint64_t calls = histogram.count();
  reply.map(2);
  reply.bulk("calls");
  reply.count(calls);
  reply.bulk("histogram_usec");
  const size_t start = reply.position();
  size_t buckets = 0;
  uint64_t shown = 0;
  for (std::chrono::nanoseconds bound(1024); shown < calls; bound *= 2) {
    const uint64_t below = histogram.count_below(bound);
    if (std::exchange(shown, below) == below) continue;
    reply.integer(bound.count() / 1000);
    reply.count(below);
    ++buckets;
  }
  reply.map_at(start, buckets);
}

Status latency_histogram(Call& call, const Stats& stats, const CommandTable& commands) {
  std::vector<bool> named(commands.all().size(), call.size() == 2);
  for (const std::string_view name : call.from(2)) {
    if (const Command* const command = commands.find_by_name(name)) named[command->number] = true;
  }
  const Reply reply = call.reply();
  const size_t start = reply.position();
  size_t count = 0;
  for (const Command& command : commands.all()) {
    const auto& histogram = stats.commands[command.number].latencies;
    const bool wanted =
        named[command.number] || (command.container != nullptr && named[command.container->number]);
    if (!wanted || !histogram) continue;
    reply.bulk(command.name);
    write_histogram(reply, *histogram);
    ++count;
  }
  reply.map_at(start, count);
  return {};
}

Status monitor(Call& call, Clients& clients) {
  if (!call.may_wait()) return failure("ERR MONITOR isn't allowed for DENY BLOCKING client");
  if (call.client().monitor) return {};  // Redis does not answer a second time
  clients.set_monitor(call.client(), true);
  call.reply().ok();
  return {};
}

}  // namespace

CommandGroup diagnostic_commands() {
  constexpr CommandFlags kAlways = kLoading | kStale;
  constexpr CommandFlags kFlags = kAdmin | kAlways;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"slowlog", -2, 0, {}, nullptr, "", "Reads the log of slow commands."},
      {"slowlog|get", -2, kFlags, {}, inject<slowlog_get>, "[count]",
       "Returns the newest entries: 10 by default, or all for -1."},
      {"slowlog|len", 2, kFlags, {}, inject<slowlog_len>, "", "Counts the entries."},
      {"slowlog|reset", 2, kFlags, {}, inject<slowlog_reset>, "", "Removes all entries."},
      {"slowlog|help", 2, kAlways, {}, help_from_table, "", "Prints this help."},
      {"latency", -2, 0, {}, nullptr, "", "Reports delays."},
      {"latency|latest", 2, kFlags | kNoScript, {}, inject<latency_latest>, "",
       "Returns the latest and the worst delay of each kind of event."},
      {"latency|history", 3, kFlags | kNoScript, {}, inject<latency_history>, "event",
       "Returns the recent delays of one kind of event."},
      {"latency|doctor", 2, kFlags | kNoScript, {}, inject<latency_doctor>, "",
       "Sums up the recorded delays in words."},
      {"latency|reset", -2, kFlags | kNoScript, {}, inject<latency_reset>, "[event [event ...]]",
       "Forgets the delays of these events, or of all."},
      {"latency|histogram", -2, kFlags | kNoScript, {}, inject<latency_histogram>,
       "[command [command ...]]", "Returns how long the calls of each command took."},
      {"latency|help", 2, kAlways, {}, help_from_table, "", "Prints this help."},
      {"monitor", 1, kFlags | kNoScript, {}, inject<monitor>, "",
       "Streams every command as it runs."},
  };
  // clang-format on
  return {"server", kRows};
}

}  // namespace ebb
