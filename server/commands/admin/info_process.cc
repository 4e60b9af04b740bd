// INFO's sections about the process.

#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <filesystem>

#include "server/base/event_loop.h"
#include "server/base/version.h"
#include "server/commands/admin/info_sections.h"
#include "server/commands/admin/memory_report.h"
#include "server/config/configuration.h"
#include "server/keyspace/keyspace.h"
#include "server/scripting/function_store.h"
#include "server/scripting/script_cache.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

std::string operating_system() {
  utsname system{};
  uname(&system);
  return fmt::format("{} {} {}", system.sysname, system.release, system.machine);
}

std::string executable_path() {
  std::error_code unknown;
  return std::filesystem::read_symlink("/proc/self/exe", unknown);
}

std::string human_size(size_t bytes) {
  if (bytes < 1024) return fmt::format("{}B", bytes);
  std::string_view units = "KMGTP";
  double size = static_cast<double>(bytes) / 1024;
  for (; size >= 1024 && units.size() > 1; size /= 1024) units.remove_prefix(1);
  return fmt::format("{:.2f}{}", size, units.front());
}

void write_size(InfoWriter& info, std::string_view name, size_t bytes) {
  info.field(name, bytes);
  info.field(fmt::format("{}_human", name), human_size(bytes));
}

std::string percentage(size_t part, size_t whole) {
  return fmt::format("{:.2f}%", 100 * ratio_of(part, whole));
}

void write_cpu_times(InfoWriter& info, int who, std::string_view suffix) {
  rusage usage{};
  getrusage(who, &usage);
  const auto seconds = [](timeval time) {
    return fmt::format("{}.{:06}", time.tv_sec, time.tv_usec);
  };
  info.field(fmt::format("used_cpu_sys{}", suffix), seconds(usage.ru_stime));
  info.field(fmt::format("used_cpu_user{}", suffix), seconds(usage.ru_utime));
}

void write_script_memory(InfoWriter& info, const ScriptCache& cache,
                         const FunctionStore& functions) {
  write_size(info, "used_memory_lua", cache.interpreter_bytes());
  write_size(info, "used_memory_scripts", cache.script_bytes());
  info.field("used_memory_vm_eval", cache.interpreter_bytes());
  info.field("used_memory_vm_functions", functions.interpreter_bytes());
  write_size(info, "used_memory_vm_total",
             cache.interpreter_bytes() + functions.interpreter_bytes());
  info.field("number_of_cached_scripts", cache.size());
  info.field("number_of_functions", functions.function_count());
  info.field("number_of_libraries", functions.libraries().size());
}

}  // namespace

void write_server_info(InfoWriter& info, const Clock& clock, const Configuration& configuration,
                       const Stats& stats) {
  const auto uptime = clock.steady() - stats.run.started;
  info.field("redis_version", kRedisVersion);
  info.field("ebb_version", ebb_version());
  info.field("redis_mode", "standalone");
  info.field("os", operating_system());
  info.field("arch_bits", sizeof(void*) * 8);
  info.field("multiplexing_api", "epoll");
  info.field("gcc_version", fmt::format("{}.{}.{}", __GNUC__, __GNUC_MINOR__, __GNUC_PATCHLEVEL__));
  info.field("process_id", getpid());
  info.field("run_id", stats.run.id);
  info.field("tcp_port", configuration.settings().port);
  info.field("server_time_usec", clock.precise_wall().time_since_epoch().count());
  info.field("uptime_in_seconds", std::chrono::floor<std::chrono::seconds>(uptime).count());
  info.field("uptime_in_days", std::chrono::floor<std::chrono::days>(uptime).count());
  info.field("hz", 10);
  info.field("executable", executable_path());
  info.field("config_file", configuration.file());
  info.field("io_threads_active", configuration.settings().io_threads > 1 ? 1 : 0);
}

void write_memory_info(InfoWriter& info, const Configuration& configuration, Stats& stats,
                       const Clients& clients, const Keyspace& keyspace,
                       const FunctionStore& functions, const replication::Node& node,
                       const ScriptCache& cache) {
  const MemoryReport memory = measure_memory(keyspace, clients, node, stats);
  constexpr std::string_view kPolicy[] = {"maxmemory-policy"};
  write_size(info, "used_memory", memory.used());
  write_size(info, "used_memory_rss", memory.resident);
  write_size(info, "used_memory_peak", memory.peak);
  info.field("used_memory_peak_perc", percentage(memory.used(), memory.peak));
  info.field("used_memory_overhead", memory.overhead());
  info.field("used_memory_dataset", memory.dataset());
  info.field("used_memory_dataset_perc", percentage(memory.dataset(), memory.used()));
  write_size(info, "total_system_memory", sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  write_script_memory(info, cache, functions);
  write_size(info, "maxmemory", configuration.settings().maxmemory);
  info.field("maxmemory_policy", configuration.get(kPolicy).front().value);
  info.field("mem_fragmentation_ratio", ratio_of(memory.resident, memory.used()));
  info.field("mem_fragmentation_bytes", static_cast<int64_t>(memory.resident - memory.used()));
  info.field("mem_not_counted_for_evict", memory.buffers());
  info.field("mem_replication_backlog", memory.backlog);
  info.field("mem_total_replication_buffers", memory.backlog);
  info.field("mem_clients_slaves", 0);
  info.field("mem_clients_normal", memory.clients);
  info.field("active_defrag_running", 0);
  info.field("lazyfree_pending_objects", keyspace.objects_being_freed());
  info.field("lazyfreed_objects", stats.lazyfreed_objects);
}

void write_cpu_info(InfoWriter& info) {
  write_cpu_times(info, RUSAGE_SELF, "");
  write_cpu_times(info, RUSAGE_CHILDREN, "_children");
  write_cpu_times(info, RUSAGE_THREAD, "_main_thread");
}

}  // namespace ebb
