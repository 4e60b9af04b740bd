// Finding keys without knowing their names. None of these shows a key that has expired.

#include <vector>

#include "server/base/glob.h"
#include "server/base/words.h"
#include "server/commands/scan_options.h"
#include "server/dispatch/call.h"

namespace ebb {
namespace {

Status list_keys(Call& call) {
  const Reply reply = call.reply();
  const size_t start = reply.position();
  size_t found = 0;
  call.keyspace().database(call.database()).table().for_each([&](const Entry* entry) {
    if (!glob_match(call[1], entry->key()) || call.keyspace().is_expired(*entry)) return;
    reply.bulk(entry->key());
    ++found;
  });
  reply.array_at(start, found);
  return {};
}

Status scan_keys(Call& call) {
  const uint64_t cursor = EBB_TRY(cursor_from(call[1]));
  const ScanOptions options = EBB_TRY(scan_options_from(call.from(2), ScanOf::kKeys));
  ScanReply found;
  std::vector<const Entry*> expired;
  const auto visit = [&](const Entry* entry) {
    if (!options.matches(entry->key())) return;
    if (call.keyspace().is_expired(*entry)) {
      expired.push_back(entry);
    } else if (!options.type || same_word(*options.type, type_name(entry->type()))) {
      found.add(entry->key());
    }
  };
  const HashTable<Entry>& table = call.keyspace().database(call.database()).table();
  found.send(call.reply(), table.scan(cursor, options.count, visit));
  // Looking up an expired key deletes it, which must wait until the walk is over.
  for (const Entry* const entry : expired) call.find(std::string(entry->key()), kNoTrace);
  return {};
}

Status randomkey(Call& call) {
  const Entry* const entry = call.keyspace().find_random(call.database());
  entry != nullptr ? call.reply().bulk(entry->key()) : call.reply().null();
  return {};
}

}  // namespace

CommandGroup listing_commands() {
  constexpr CommandFlags kFlags = kReadOnly | kKeyspaceCategory;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"keys", 2, kFlags | kDangerous, {}, list_keys, "pattern",
       "Lists all the keys that match a pattern, in one step."},
      {"scan", -2, kFlags, {}, scan_keys, "cursor [MATCH pattern] [COUNT count] [TYPE type]",
       "Lists keys, a few at a time."},
      {"randomkey", 1, kFlags, {}, randomkey, "", "Returns the name of a key chosen at random."},
  };
  // clang-format on
  return {"generic", kRows};
}

}  // namespace ebb
