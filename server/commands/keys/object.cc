// OBJECT: how a key is stored and how much it is used.

#include "server/commands/common/help.h"

namespace ebb {
namespace {

using Describe = Status (*)(const Call&, const Entry&);

template <Describe kDescribe>
Status describe_object(Call& call) {
  const Entry* const entry = call.find(call[2], {.touches = false, .notifies = false});
  if (entry != nullptr) return kDescribe(call, *entry);
  call.reply().null();
  return {};
}

std::unexpected<Error> not_tracked(std::string_view why) {
  return failure(
      "ERR An LFU maxmemory policy is {} not tracked. Please note that when switching between "
      "policies at runtime LRU and LFU data will take some time to adjust.",
      why);
}

Status object_encoding(const Call& call, const Entry& entry) {
  call.reply().bulk(entry.encoding_name());
  return {};
}

Status object_idletime(const Call& call, const Entry& entry) {
  const UsageClock& clock = call.keyspace().usage_clock();
  if (clock.counts_frequency()) return not_tracked("selected, idle time");
  call.reply().integer(clock.idle_time(entry.usage).count());
  return {};
}

Status object_freq(const Call& call, const Entry& entry) {
  const UsageClock& clock = call.keyspace().usage_clock();
  if (!clock.counts_frequency()) return not_tracked("not selected, access frequency");
  call.reply().integer(clock.frequency(entry.usage));
  return {};
}

Status object_refcount(const Call& call, const Entry& /*entry*/) {
  call.reply().integer(1);  // keys never share a value
  return {};
}

}  // namespace

CommandGroup object_commands() {
  constexpr CommandFlags kFlags = kReadOnly | kKeyspaceCategory;
  constexpr KeySpec kKey = key_at(2, kInspects);
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"object", -2, 0, {}, nullptr, "subcommand", "Inspects a key without touching it."},
      {"object|encoding", 3, kFlags, {kKey}, describe_object<object_encoding>, "key",
       "Names the way in which a value is stored."},
      {"object|freq", 3, kFlags, {kKey}, describe_object<object_freq>, "key",
       "Returns a key's logarithmic count of recent accesses."},
      {"object|idletime", 3, kFlags, {kKey}, describe_object<object_idletime>, "key",
       "Returns the seconds since a key was last used."},
      {"object|refcount", 3, kFlags, {kKey}, describe_object<object_refcount>, "key",
       "Returns how many keys share a value, which is always 1."},
      {"object|help", 2, kLoading | kStale | kKeyspaceCategory, {}, help_from_table, "",
       "Lists the subcommands."},
  };
  // clang-format on
  return {"generic", kRows};
}

}  // namespace ebb
