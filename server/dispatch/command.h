#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"
#include "server/protocol/request.h"

// The rows of the command table, which feed dispatch, COMMAND and the command reference.
namespace ebb {

class Call;
class FunctionStore;
class NodeRole;
class ScriptCache;
struct Command;

// Replies and returns success, or returns an error, which becomes the reply. An error starts with
// its code ("ERR ..."), and is returned before anything has changed.
using Handler = Status (*)(Call&);

using CommandFlags = uint32_t;
// Redis's flags, as COMMAND reports them.
inline constexpr CommandFlags kWrite = 1 << 0;
inline constexpr CommandFlags kReadOnly = 1 << 1;
inline constexpr CommandFlags kDenyOom = 1 << 2;  // refused above maxmemory
inline constexpr CommandFlags kAdmin = 1 << 3;    // hidden from MONITOR
inline constexpr CommandFlags kPubSub = 1 << 4;
inline constexpr CommandFlags kNoScript = 1 << 5;
inline constexpr CommandFlags kBlocking = 1 << 6;
inline constexpr CommandFlags kLoading = 1 << 7;  // runs while data is being loaded
inline constexpr CommandFlags kStale = 1 << 8;    // runs on a node that may not serve data
inline constexpr CommandFlags kSkipMonitor = 1 << 9;
inline constexpr CommandFlags kSkipSlowLog = 1 << 10;
inline constexpr CommandFlags kFast = 1 << 11;
inline constexpr CommandFlags kNoAuth = 1 << 12;        // runs before AUTH
inline constexpr CommandFlags kMayReplicate = 1 << 13;  // may be logged although it is no write
inline constexpr CommandFlags kNoMulti = 1 << 14;
inline constexpr CommandFlags kAllowBusy = 1 << 15;
inline constexpr CommandFlags kNoAsyncLoading = 1 << 16;
inline constexpr CommandFlags kProtected = 1 << 17;  // needs enable-debug-command
inline constexpr CommandFlags kNoMandatoryKeys = 1 << 28;
// ACL categories that follow from neither the flags above nor the command's group.
inline constexpr CommandFlags kDangerous = 1 << 18;
inline constexpr CommandFlags kKeyspaceCategory = 1 << 19;
inline constexpr CommandFlags kConnectionCategory = 1 << 20;
// For the dispatcher alone.
inline constexpr CommandFlags kNotQueued = 1 << 21;        // runs at once after MULTI
inline constexpr CommandFlags kWhileSubscribed = 1 << 22;  // runs on a subscribed RESP2 connection
inline constexpr CommandFlags kRunsQueue = 1 << 23;        // EXEC: takes on the queued flags

// What a command does with a key, as COMMAND's key specifications put it.
using KeyFlags = uint16_t;
inline constexpr KeyFlags kKeyRo = 1 << 0;
inline constexpr KeyFlags kKeyRw = 1 << 1;
inline constexpr KeyFlags kKeyOw = 1 << 2;
inline constexpr KeyFlags kKeyRm = 1 << 3;
inline constexpr KeyFlags kKeyAccess = 1 << 4;
inline constexpr KeyFlags kKeyUpdate = 1 << 5;
inline constexpr KeyFlags kKeyInsert = 1 << 6;
inline constexpr KeyFlags kKeyDelete = 1 << 7;
inline constexpr KeyFlags kNotAKey = 1 << 8;  // a shard channel
inline constexpr KeyFlags kKeyVariableFlags = 1 << 9;
// The usual combinations.
inline constexpr KeyFlags kInspects = kKeyRo;                        // STRLEN
inline constexpr KeyFlags kReads = kKeyRo | kKeyAccess;              // GET
inline constexpr KeyFlags kInserts = kKeyRw | kKeyInsert;            // LPUSH
inline constexpr KeyFlags kUpdates = kKeyRw | kKeyUpdate;            // HSET
inline constexpr KeyFlags kReadsAndUpdates = kUpdates | kKeyAccess;  // INCR
inline constexpr KeyFlags kDeletesFrom = kKeyRw | kKeyDelete;        // HDEL
inline constexpr KeyFlags kTakesFrom = kDeletesFrom | kKeyAccess;    // LPOP
inline constexpr KeyFlags kOverwrites = kKeyOw | kKeyUpdate;         // MSET
inline constexpr KeyFlags kRemoves = kKeyRm | kKeyDelete;            // DEL

// Where some of a command's keys stand among its words.
struct KeySpec {
  enum class Kind : uint8_t { kNone, kRange, kCounted, kFound, kStreams };
  // Returns the index of the key, or 0 if there is none.
  using Finder = size_t (*)(Arguments);

  Kind kind = Kind::kNone;
  KeyFlags flags = 0;
  int first = 0;  // for kCounted, the index of the count, which the keys follow
  int last = 0;   // if negative, counted from the end: -1 is the last word
  int step = 1;
  Finder finder = nullptr;
};

constexpr KeySpec key_range(int first, int last, KeyFlags flags, int step = 1) {
  return {KeySpec::Kind::kRange, flags, first, last, step};
}
constexpr KeySpec key_at(int index, KeyFlags flags) {
  return key_range(index, index, flags);
}
constexpr KeySpec counted_keys(int count_index, KeyFlags flags) {
  return {KeySpec::Kind::kCounted, flags, count_index};
}
constexpr KeySpec key_found_by(KeySpec::Finder finder, KeyFlags flags) {
  return {.kind = KeySpec::Kind::kFound, .flags = flags, .finder = finder};
}
// After the word STREAMS, at `from` or later, come keys and then as many IDs. `finder` gives the
// first key.
constexpr KeySpec keys_after_streams(int from, KeySpec::Finder finder, KeyFlags flags) {
  return {.kind = KeySpec::Kind::kStreams, .flags = flags, .first = from, .finder = finder};
}

// What decides the flags of a request that runs a script.
struct ScriptLookup {
  ScriptCache& cache;
  const FunctionStore& functions;
  const NodeRole& role;
};

struct CommandSpec {
  std::string_view name;  // in lower case; "config|get" for a subcommand, after its container's row
  int arity = 0;          // how many words, the name included; if negative, at least that many
  CommandFlags flags = 0;
  std::array<KeySpec, 3> keys;
  Handler handler = nullptr;  // null for a container that always needs a subcommand
  std::string_view syntax;    // of what follows the name: "key [NX | XX]"
  std::string_view summary;
  // For commands about scripts and functions: the flags by which this request is admitted.
  CommandFlags (*script_flags)(const ScriptLookup&, const Command&, Arguments) = nullptr;
};

// The rows of one file of handlers.
struct CommandGroup {
  std::string_view name;  // as COMMAND DOCS has it: "string", "sorted-set", "generic", "server"...
  std::span<const CommandSpec> commands;
};

// A row in its place in the table.
struct Command : CommandSpec {
  std::string_view group;
  uint32_t number = 0;  // its index in Stats::commands
  const Command* container = nullptr;
  std::vector<const Command*> subcommands;
  // The word that is most likely a field or member, for prefetching: -1 is the last, and 0 none.
  int element = 0;

  bool has(CommandFlags any) const { return (flags & any) != 0; }
  bool accepts(size_t words) const {
    return arity >= 0 ? words == static_cast<size_t>(arity) : words >= static_cast<size_t>(-arity);
  }
};

struct KeyUse {
  size_t index;
  KeyFlags flags;
};

// The keys in a request of the right arity. One whose count of keys is invalid has none.
std::vector<KeyUse> keys_of(const CommandSpec& command, Arguments arguments);

}  // namespace ebb
