// What the server says of itself: INFO, TIME and LOLWUT.

#include <algorithm>

#include "server/base/event_loop.h"
#include "server/base/version.h"
#include "server/base/words.h"
#include "server/commands/admin/info_sections.h"
#include "server/dispatch/injector.h"
#include "server/node_link/log_writer.h"
#include "server/node_link/replication_service.h"
#include "server/saving/storage_service.h"
#include "server/scripting/script_runner.h"

namespace ebb {
namespace {

struct InfoSection {
  std::string_view title;
  void (*write)(InfoWriter&, const Injector&);
  bool by_default = true;
};

template <auto kWriter>
void injected(InfoWriter& info, const Injector& injector) {
  injector.invoke(kWriter, info);
}

void write_persistence_section(InfoWriter& info, const StorageService& storage) {
  storage.write_info(info);
}

void write_replication_section(InfoWriter& info, const ReplicationService& service) {
  service.write_info(info);
}

constexpr InfoSection kInfoSections[] = {
    {"Server", injected<write_server_info>},
    {"Clients", injected<write_clients_info>},
    {"Memory", injected<write_memory_info>},
    {"Persistence", injected<write_persistence_section>},
    {"Stats", injected<write_stats_info>},
    {"Replication", injected<write_replication_section>},
    {"CPU", injected<write_cpu_info>},
    {"Modules", [](InfoWriter&, const Injector&) {}},
    {"Commandstats", injected<write_command_stats_info>, false},
    {"Errorstats", injected<write_error_stats_info>},
    {"Latencystats", injected<write_latency_stats_info>, false},
    {"Cluster", [](InfoWriter& info, const Injector&) { info.field("cluster_enabled", 0); }},
    {"Keyspace", injected<write_keyspace_info>},
};

bool is_asked_for(const InfoSection& section, Arguments names) {
  if (names.empty()) return section.by_default;
  return std::ranges::any_of(names, [&](std::string_view name) {
    return same_word(name, section.title) || same_word(name, "all") ||
           same_word(name, "everything") || (section.by_default && same_word(name, "default"));
  });
}

Status server_info(Call& call, const Injector& injector) {
  InfoWriter info;
  for (const InfoSection& section : kInfoSections) {
    if (!is_asked_for(section, call.from(1))) continue;
    info.section(section.title);
    section.write(info, injector);
  }
  call.reply().verbatim(info.text());
  return {};
}

Status server_time(Call& call, const LogWriter& log, const ScriptRunner& runner) {
  // Clients compute deadlines from this, so it is the time by which those are judged.
  const PreciseTime now = runner.running() != nullptr ? log.precise_now() : log.peek_time();
  const int64_t micros = now.time_since_epoch().count();
  call.reply().array(2);
  call.reply().bulk_integer(micros / 1'000'000);
  call.reply().bulk_integer(micros % 1'000'000);
  return {};
}

Status lolwut(Call& call) {
  Options options(call.from(1));
  if (options.accept("version", 1)) EBB_TRY(integer_from(options.next()));
  call.reply().verbatim(fmt::format("Ebb {}, as Redis ver. {}\n", ebb_version(), kRedisVersion));
  return {};
}

}  // namespace

CommandGroup server_commands() {
  constexpr CommandFlags kAlways = kLoading | kStale;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"info", -1, kAlways | kDangerous, {}, inject<server_info>, "[section [section ...]]",
       "Returns the server's state and statistics."},
      {"time", 1, kAlways | kFast, {}, inject<server_time>, "", "Returns the server's time."},
      {"lolwut", -1, kReadOnly | kFast, {}, lolwut, "[VERSION version]", "Returns the version."},
  };
  // clang-format on
  return {"server", kRows};
}

}  // namespace ebb
