// DUMP and RESTORE: one value in Redis's serialised form.

#include <cerrno>

#include "persistence/rdb/dump_payload.h"
#include "server/base/numbers.h"
#include "server/commands/common/deadlines.h"
#include "server/keyspace/value.h"

namespace ebb {
namespace {

Status dump(Call& call) {
  const Entry* const entry = call.find(call[1]);
  if (entry == nullptr) {
    call.reply().null();
    return {};
  }
  DumpPayloadWriter writer(call.settings().rdbcompression);
  EBB_TRY(write_entry(*entry, call.database(), writer));
  call.reply().bulk(writer.take());
  return {};
}

struct RestoreOptions {
  bool replaces = false;
  TimeForm form = TimeForm::kMillis;
  std::optional<int64_t> idle_seconds;
  std::optional<int64_t> frequency;
};

Result<RestoreOptions> parse_restore_options(Options options) {
  RestoreOptions parsed;
  while (!options.done()) {
    if (options.accept("replace")) {
      parsed.replaces = true;
    } else if (options.accept("absttl")) {
      parsed.form = TimeForm::kUnixMillis;
    } else if (!parsed.frequency && options.accept("idletime", 1)) {
      parsed.idle_seconds = EBB_TRY(integer_from(options.next()));
      if (parsed.idle_seconds < 0) return failure("ERR Invalid IDLETIME value, must be >= 0");
    } else if (!parsed.idle_seconds && options.accept("freq", 1)) {
      parsed.frequency = EBB_TRY(integer_from(options.next()));
      if (parsed.frequency < 0 || parsed.frequency > 255) {
        return failure("ERR Invalid FREQ value, must be >= 0 and <= 255");
      }
    } else {
      return syntax_error();
    }
  }
  return parsed;
}

Result<Deadline> restored_deadline(const Call& call, TimeForm form) {
  const int64_t amount = EBB_TRY(integer_from(call[2]));
  if (amount < 0) return failure("ERR Invalid TTL value, must be >= 0");
  if (amount == 0) return std::nullopt;
  return deadline_from(call, call[2], form);
}

Result<OwnedEntry> entry_from_payload(const Call& call, Deadline deadline) {
  EntryBuilder builder(call.limits());
  const Status read = read_dump_payload(call[3], {.key = call[1], .deadline = deadline}, builder);
  if (read) return builder.take();
  if (!dump_payload_is_intact(call[3])) {
    return failure("ERR DUMP payload version or checksum are wrong");
  }
  if (read.error().system_code != ENOTSUP) return failure("ERR Bad data format");
  return failure("ERR Bad data format: {}", read.error().message);
}

// Each option counts only under the kind of policy that tracks it.
void restore_usage(WriteKey& key, const UsageClock& clock, const RestoreOptions& options) {
  if (clock.counts_frequency() && options.frequency) {
    key.set_usage(clock.with_frequency(static_cast<uint8_t>(*options.frequency)));
  } else if (!clock.counts_frequency() && options.idle_seconds) {
    key.set_usage(clock.with_idle_time(std::chrono::seconds(*options.idle_seconds)));
  }
}

void log_with_absolute_deadline(Call& call, UnixTime deadline) {
  const NumberText millis(unix_millis(deadline));
  std::vector<std::string_view> effect(call.from(0).begin(), call.from(0).end());
  effect[2] = millis.view();
  effect.emplace_back("ABSTTL");
  call.log_as(effect);
}

Status restore(Call& call) {
  const RestoreOptions options = EBB_TRY(parse_restore_options(Options(call.from(4))));
  WriteKey key = call.write_any(call[1]);
  if (key.exists() && !options.replaces) return failure("BUSYKEY Target key name already exists.");
  const Deadline deadline = EBB_TRY(restored_deadline(call, options.form));
  OwnedEntry entry = EBB_TRY(entry_from_payload(call, deadline));

  if (deadline && call.has_passed(*deadline)) {
    if (key.erase()) call.log_as({"DEL", call[1]});
  } else {
    key.adopt(std::move(entry), {EventClass::kGeneric, "restore"});
    restore_usage(key, call.keyspace().usage_clock(), options);
    if (deadline && is_relative(options.form)) log_with_absolute_deadline(call, *deadline);
  }
  call.reply().ok();
  return {};
}

}  // namespace

CommandGroup dump_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"dump", 2, kReadOnly | kKeyspaceCategory, {key_at(1, kReads)}, dump, "key",
       "Serialises a value, for RESTORE here or on Redis."},
      {"restore", -4, kWrite | kDenyOom | kKeyspaceCategory | kDangerous, {key_at(1, kOverwrites)},
       restore, "key ttl payload [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]",
       "Creates a key from what DUMP returned."},
  };
  // clang-format on
  return {"generic", kRows};
}

}  // namespace ebb
