// DEBUG: tools for tests. As in Redis, it is one row of the table, and finds its own subcommands.

#include <thread>
#include <utility>

#include "persistence/rdb/dump_payload.h"
#include "server/base/words.h"
#include "server/commands/common/help.h"
#include "server/commands/debug/digest.h"
#include "server/commands/debug/protocol_samples.h"
#include "server/dispatch/injector.h"
#include "server/dispatch/node_role.h"
#include "server/keyspace/value.h"
#include "server/node_link/log_writer.h"
#include "server/saving/storage_service.h"
#include "server/scripting/script_runner.h"

namespace ebb {
namespace {

constexpr double kLongestSleepSeconds = 3600;
// One call is one log batch, so it is bounded as one request is.
constexpr int64_t kMostPopulatedBytes = int64_t{4} << 30;

// Unlike a lookup, this sees a key that has expired, and leaves it there.
const Entry* stored_entry(const Call& call, std::string_view key) {
  return call.keyspace().database(call.database()).table().find(key);
}

Status debug_set_active_expire(Call& call) {
  call.keyspace().active_expiry = EBB_TRY(integer_from(call[2])) != 0;
  call.reply().ok();
  return {};
}

Status debug_set_disable_deny_scripts(Call& call, ScriptRunner& runner) {
  const bool allows = EBB_TRY(integer_from(call[2])) != 0;
  runner.tester = allows ? std::optional(call.client().id) : std::nullopt;
  call.reply().ok();
  return {};
}

Status debug_sleep(Call& call) {
  const double seconds = EBB_TRY(double_from(call[2]));
  if (seconds < 0 || seconds > kLongestSleepSeconds) {
    return failure("ERR the time must be between 0 and {} seconds", kLongestSleepSeconds);
  }
  std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
  call.reply().ok();
  return {};
}

Status debug_digest(Call& call) {
  call.reply().status(digest_of(call.keyspace()));
  return {};
}

Status debug_digest_value(Call& call) {
  call.reply().array(call.from(2).size());
  for (const std::string_view key : call.from(2)) {
    call.reply().status(digest_of(stored_entry(call, key)));
  }
  return {};
}

Status debug_object(Call& call) {
  constexpr size_t kTypeAndFooterBytes = 11;
  const Entry* const entry = stored_entry(call, call[2]);
  if (entry == nullptr) return no_such_key();
  DumpPayloadWriter writer(call.settings().rdbcompression);
  EBB_TRY(write_entry(*entry, call.database(), writer));
  const uint32_t usage = entry->usage;
  call.reply().status(fmt::format(
      "Value at:{} refcount:1 encoding:{} serializedlength:{} lru:{} lru_seconds_idle:{}",
      static_cast<const void*>(entry), entry->encoding_name(),
      writer.take().size() - kTypeAndFooterBytes, usage,
      call.keyspace().usage_clock().idle_time(usage).count()));
  return {};
}

Status debug_populate(Call& call, const NodeRole& role) {
  constexpr int64_t kBytesPerKey = 64;
  const int64_t count = EBB_TRY(count_from(call[2]));
  const std::string_view prefix = call.size() > 3 ? call[3] : "key";
  const int64_t size = call.size() > 4 ? EBB_TRY(count_from(call[4])) : 0;
  if (std::cmp_greater(size, call.settings().proto_max_bulk_len) ||
      count > kMostPopulatedBytes / (size + std::ssize(prefix) + kBytesPerKey)) {
    return failure("ERR DEBUG POPULATE adds at most {} GiB at a time, within proto-max-bulk-len",
                   kMostPopulatedBytes >> 30);
  }
  if (!role.may_write()) {
    return failure("ERR DEBUG POPULATE needs a primary that is taking writes");
  }
  for (int64_t number = 0; number < count; ++number) {
    const std::string name = fmt::format("{}:{}", prefix, number);
    WriteKey key = call.write_any(name);
    if (key.exists()) continue;
    std::string value = fmt::format("value:{}", number);
    if (size > 0) value.resize(static_cast<size_t>(size));
    key.set_string(value, std::nullopt, kNoEvent);
    call.log_as({"SET", name, value});
  }
  call.reply().ok();
  return {};
}

Status reload_data(Call& call, LogWriter& log, StorageService& storage,
                   StorageService::Reload from) {
  if (!call.may_wait()) return failure("ERR the data cannot be reloaded inside a transaction");
  // The job reads the files at once. A batch that was sealed later would be in none of them.
  log.seal();
  storage.reload(from, [pending = call.suspend()](const Status& outcome) {
    pending.finish([&outcome](Reply reply) {
      outcome ? reply.ok() : reply.error("ERR " + outcome.error().message);
    });
  });
  return {};
}

Status debug_reload(Call& call, LogWriter& log, StorageService& storage) {
  using enum StorageService::Reload;
  if (call.size() == 2) return reload_data(call, log, storage, kSaveFirst);
  if (call.size() == 3 && same_word(call[2], "nosave")) {
    return reload_data(call, log, storage, kSnapshot);
  }
  return failure("ERR DEBUG RELOAD only supports the NOSAVE option.");
}

Status debug_loadaof(Call& call, LogWriter& log, StorageService& storage) {
  return reload_data(call, log, storage, StorageService::Reload::kAof);
}

Status debug_help(Call& call) {
  return help_from_lines(
      call,
      {
          "DIGEST",
          "    Give a fingerprint of all keys, values and deadlines.",
          "DIGEST-VALUE <key> [<key> ...]",
          "    Give a fingerprint of each value and its deadline.",
          "LOADAOF",
          "    Replace the data with what the AOF holds.",
          "OBJECT <key>",
          "    Describe how a key is stored, even if it has expired.",
          "POPULATE <count> [<prefix> [<size>]]",
          "    Create the strings <prefix>:0 and onwards, where they are absent.",
          "PROTOCOL <type>",
          "    Give a sample reply: string, integer, double, bignum, null, array, set, map,",
          "    attrib, push, verbatim, true or false.",
          "RELOAD [NOSAVE]",
          "    Save a snapshot, unless NOSAVE is given, and replace the data with what it holds.",
          "SET-ACTIVE-EXPIRE <0|1>",
          "    With 0, a key that is due is deleted only when a command meets it.",
          "SET-DISABLE-DENY-SCRIPTS <0|1>",
          "    With 1, this connection's scripts may call DEBUG PROTOCOL and DEBUG SLEEP.",
          "SLEEP <seconds>",
          "    Stop the thread that runs commands. Fractions are allowed.",
      });
}

struct DebugTool {
  std::string_view name;
  size_t fewest_words;
  size_t most_words;
  Handler handler;
};

Status debug(Call& call) {
  static constexpr DebugTool kTools[] = {
      {"digest", 2, 2, debug_digest},
      {"digest-value", 2, SIZE_MAX, debug_digest_value},
      {"help", 2, 2, debug_help},
      {"loadaof", 2, 2, inject<debug_loadaof>},
      {"object", 3, 3, debug_object},
      {"populate", 3, 5, inject<debug_populate>},
      {"protocol", 3, 3, debug_protocol},
      {"reload", 2, SIZE_MAX, inject<debug_reload>},
      {"set-active-expire", 3, 3, debug_set_active_expire},
      {"set-disable-deny-scripts", 3, 3, inject<debug_set_disable_deny_scripts>},
      {"sleep", 3, 3, debug_sleep},
  };
  for (const DebugTool& tool : kTools) {
    if (same_word(call[1], tool.name) && call.size() >= tool.fewest_words &&
        call.size() <= tool.most_words) {
      return tool.handler(call);
    }
  }
  return subcommand_syntax_error(call);
}

}  // namespace

CommandGroup debug_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"debug", -2, kAdmin | kNoScript | kLoading | kStale | kProtected, {}, debug,
       "subcommand [argument ...]", "Tools for tests, which DEBUG HELP lists."},
  };
  // clang-format on
  return {"server", kRows};
}

}  // namespace ebb
