#include "server/commands/admin/memory_report.h"

#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "replication/api/node.h"
#include "server/clients/clients.h"
#include "server/keyspace/keyspace.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

size_t resident_bytes() {
  size_t mapped_pages = 0;
  size_t resident_pages = 0;
  std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages;
  return resident_pages * static_cast<size_t>(sysconf(_SC_PAGESIZE));
}

}  // namespace

MemoryReport measure_memory(const Keyspace& keyspace, const Clients& clients,
                            const replication::Node& node, Stats& stats) {
  MemoryReport report{.keyspace = keyspace.memory_bytes(), .resident = resident_bytes()};
  for (uint32_t number = 0; number < keyspace.database_count(); ++number) {
    report.indexes += keyspace.database(number).index_bytes();
    report.keys += keyspace.database(number).size();
  }
  for (const auto& [id, client] : clients.all()) report.clients += client->memory_bytes();
  report.backlog = node.status().backlog_bytes;
  report.peak = std::max(stats.used_memory_peak, report.used());
  stats.used_memory_peak = report.peak;
  return report;
}

double ratio_of(size_t part, size_t whole) {
  return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

}  // namespace ebb
