// MEMORY.

#include "server/base/memory.h"

#include "server/commands/admin/memory_report.h"
#include "server/commands/common/help.h"
#include "server/dispatch/injector.h"

namespace ebb {
namespace {

// Values keep count of their own memory, so the answer is exact and SAMPLES changes nothing.
Status memory_usage(Call& call) {
  for (Options options(call.from(3)); !options.done();) {
    if (!options.accept("samples", 1)) return syntax_error();
    if (EBB_TRY(integer_from(options.next())) < 0) return syntax_error();
  }
  const Entry* const entry = call.find(call[2], kNoTrace);
  constexpr size_t kTableSlot = sizeof(uint64_t);
  entry == nullptr ? call.reply().null() : call.reply().count(entry->memory_bytes() + kTableSlot);
  return {};
}

void write_index_sizes(Reply reply, const Database& database) {
  reply.map(2);
  reply.bulk("overhead.hashtable.main");
  reply.count(database.table().memory_bytes());
  reply.bulk("overhead.hashtable.expires");
  reply.count(database.deadline_index_bytes());
}

Status memory_stats(Call& call, Stats& stats, const Clients& clients, const Keyspace& keyspace,
                    const replication::Node& node) {
  const MemoryReport memory = measure_memory(keyspace, clients, node, stats);
  const Reply reply = call.reply();
  const size_t start = reply.position();
  size_t pairs = 0;
  const auto named = [&](std::string_view name) {
    ++pairs;
    reply.bulk(name);
    return reply;
  };
  named("peak.allocated").count(memory.peak);
  named("total.allocated").count(memory.used());
  named("replication.backlog").count(memory.backlog);
  named("clients.normal").count(memory.clients);
  for (uint32_t number = 0; number < keyspace.database_count(); ++number) {
    const Database& database = keyspace.database(number);
    if (database.size() > 0) write_index_sizes(named(fmt::format("db.{}", number)), database);
  }
  named("overhead.total").count(memory.overhead());
  named("keys.count").count(memory.keys);
  named("keys.bytes-per-key").count(memory.keys == 0 ? 0 : memory.keyspace / memory.keys);
  named("dataset.bytes").count(memory.dataset());
  named("dataset.percentage").real(100 * ratio_of(memory.dataset(), memory.used()));
  named("peak.percentage").real(100 * ratio_of(memory.used(), memory.peak));
  named("fragmentation").real(ratio_of(memory.resident, memory.used()));
  named("fragmentation.bytes").integer(static_cast<int64_t>(memory.resident - memory.used()));
  reply.map_at(start, pairs);
  return {};
}

Status memory_purge(Call& call) {
  return_free_memory();
  call.reply().ok();
  return {};
}

}  // namespace

CommandGroup memory_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"memory", -2, 0, {}, nullptr, "", "Reports on memory."},
      {"memory|usage", -3, kReadOnly, {key_at(2, kInspects)}, memory_usage, "key [SAMPLES count]",
       "Returns the bytes that a key and its value take."},
      {"memory|stats", 2, 0, {}, inject<memory_stats>, "", "Returns where the server's memory is."},
      {"memory|purge", 2, 0, {}, memory_purge, "", "Gives unused pages back to the system."},
      {"memory|help", 2, kLoading | kStale, {}, help_from_table, "", "Prints this help."},
  };
  // clang-format on
  return {"server", kRows};
}

}  // namespace ebb
