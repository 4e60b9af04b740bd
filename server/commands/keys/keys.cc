// Keys of any type: finding, deleting, renaming, moving and copying them.

#include <algorithm>

#include "server/commands/common/database_number.h"
#include "server/keyspace/value.h"

namespace ebb {
namespace {

std::unexpected<Error> same_source_and_destination() {
  return failure("ERR source and destination objects are the same");
}

// UNLINK too: the keyspace frees every large value in the background.
Status del(Call& call) {
  call.reply().integer(std::ranges::count_if(
      call.from(1), [&call](std::string_view key) { return call.write_any(key).erase(); }));
  return {};
}

Status count_present(Call& call, LookupOptions lookup) {
  call.reply().integer(std::ranges::count_if(call.from(1), [&](std::string_view key) {
    if (!lookup.touches) return call.find(key, lookup) != nullptr;
    // The lookup bypasses `call`, because TOUCH overrides CLIENT NO-TOUCH.
    return call.keyspace().find(call.database(), key, lookup) != nullptr;
  }));
  return {};
}

Status exists(Call& call) {
  return count_present(call, kNoTouch);
}

Status touch(Call& call) {
  return count_present(call, {});
}

Status type(Call& call) {
  const Entry* const entry = call.find(call[1], kNoTouch);
  call.reply().status(entry != nullptr ? type_name(entry->type()) : "none");
  return {};
}

// Returns whether the key moved.
Result<bool> rename_key(Call& call, bool replaces) {
  WriteKey source = call.write_any(call[1]);
  if (!source.exists()) return no_such_key();
  if (call[1] == call[2]) return false;
  WriteKey target = call.write_any(call[2]);
  if (target.exists() && !replaces) return false;
  source.move_to(target, {EventClass::kGeneric, "rename_from"},
                 {EventClass::kGeneric, "rename_to"});
  return true;
}

Status rename_over(Call& call) {
  EBB_TRY(rename_key(call, /*replaces=*/true));
  call.reply().ok();
  return {};
}

Status renamenx(Call& call) {
  call.reply().count(EBB_TRY(rename_key(call, /*replaces=*/false)));
  return {};
}

Status move_key(Call& call) {
  const uint32_t database = EBB_TRY(database_from(call, call[2]));
  if (database == call.database()) return same_source_and_destination();
  bool moves = false;
  if (WriteKey source = call.write_any(call[1]); source.exists()) {
    WriteKey target(call.keyspace(), database, call[1], /*touch=*/false);
    moves = !target.exists();
    if (moves) {
      source.move_to(target, {EventClass::kGeneric, "move_from"},
                     {EventClass::kGeneric, "move_to"});
    }
  }
  call.reply().count(moves);
  return {};
}

Status copy_key(Call& call) {
  uint32_t database = call.database();
  bool replaces = false;
  for (Options options(call.from(3)); !options.done();) {
    if (options.accept("replace")) {
      replaces = true;
    } else if (options.accept("db", 1)) {
      database = EBB_TRY(database_from(call, options.next()));
    } else {
      return syntax_error();
    }
  }
  if (database == call.database() && call[1] == call[2]) return same_source_and_destination();

  bool copies = false;
  if (const Entry* const source = call.find(call[1])) {
    WriteKey target(call.keyspace(), database, call[2], /*touch=*/false);
    copies = replaces || !target.exists();
    if (copies) target.adopt(copy_entry(*source, call[2]), {EventClass::kGeneric, "copy_to"});
  }
  call.reply().count(copies);
  return {};
}

}  // namespace

CommandGroup key_commands() {
  constexpr CommandFlags kChanges = kWrite | kKeyspaceCategory;
  constexpr CommandFlags kAsks = kReadOnly | kFast | kKeyspaceCategory;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"del", -2, kChanges, {key_range(1, -1, kRemoves)}, del, "key [key ...]",
       "Deletes keys. Large values are freed in the background."},
      {"unlink", -2, kChanges | kFast, {key_range(1, -1, kRemoves)}, del, "key [key ...]",
       "The same as DEL."},
      {"exists", -2, kAsks, {key_range(1, -1, kInspects)}, exists, "key [key ...]",
       "Counts the keys that exist."},
      {"touch", -2, kAsks, {key_range(1, -1, kInspects)}, touch, "key [key ...]",
       "Counts the keys that exist, and marks them as used."},
      {"type", 2, kAsks, {key_at(1, kInspects)}, type, "key", "Returns the type of a key's value."},
      {"rename", 3, kChanges, {key_at(1, kTakesFrom), key_at(2, kOverwrites)}, rename_over,
       "key newkey", "Renames a key, replacing any that has the new name."},
      {"renamenx", 3, kChanges | kFast, {key_at(1, kTakesFrom), key_at(2, kKeyOw | kKeyInsert)},
       renamenx, "key newkey", "Renames a key if the new name is free."},
      {"move", 3, kChanges | kFast, {key_at(1, kReadsAndUpdates)}, move_key, "key db",
       "Moves a key to another database."},
      {"copy", -3, kChanges | kDenyOom, {key_at(1, kReads), key_at(2, kOverwrites)}, copy_key,
       "source destination [DB db] [REPLACE]", "Copies a value and its deadline to another key."},
  };
  // clang-format on
  return {"generic", kRows};
}

}  // namespace ebb
