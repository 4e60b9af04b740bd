// XGROUP: making and removing consumer groups and their consumers.

#include "server/clients/waits.h"
#include "server/commands/common/help.h"
#include "server/commands/streams/common.h"
#include "server/commands/streams/ids.h"
#include "server/dispatch/injector.h"

namespace ebb {
namespace {

constexpr size_t kMostWordsOfCreate = 8;

struct XgroupOptions {
  bool makes_stream = false;
  std::optional<int64_t> entries_read;
};

Result<XgroupOptions> parse_group_options(const Call& call, bool creating) {
  XgroupOptions parsed;
  for (Options options(call.from(5)); !options.done();) {
    if (creating && options.accept("mkstream")) {
      parsed.makes_stream = true;
    } else if (options.accept("entriesread", 1)) {
      const int64_t count = EBB_TRY(integer_from(options.next()));
      if (count < -1) return failure("ERR value for ENTRIESREAD must be positive or -1");
      parsed.entries_read = count >= 0 ? std::optional(count) : std::nullopt;
    } else {
      return subcommand_syntax_error(call);
    }
  }
  return parsed;
}

Result<WriteKey> open_stream(const Call& call) {
  WriteKey key = EBB_TRY(call.write<Stream>(call[2]));
  if (key.exists()) return key;
  return failure(
      "ERR The XGROUP subcommand requires the key to exist. Note that for CREATE you may want to "
      "use the MKSTREAM option to create an empty stream automatically.");
}

Result<WriteKey> open_stream_with_group(const Call& call) {
  WriteKey key = EBB_TRY(open_stream(call));
  if (key.value<Stream>()->find_group(call[3]) == nullptr) return no_such_group(call);
  return key;
}

size_t amend_group(const Call& call, WriteKey& key, std::string_view event,
                   absl::FunctionRef<size_t(ConsumerGroup&)> change) {
  return key.amend<Stream>(stream_event(event),
                           [&](Stream& stream) { return stream.edit_group(call[3], change); });
}

StreamId last_id_of(WriteKey& key) {
  return key.exists() ? key.value<Stream>()->history().last_id : StreamId{};
}

Status xgroup_create(Call& call) {
  const XgroupOptions options = EBB_TRY(parse_group_options(call, /*creating=*/true));
  WriteKey key = EBB_TRY(options.makes_stream ? call.write<Stream>(call[2]) : open_stream(call));
  if (call.size() > kMostWordsOfCreate) return subcommand_syntax_error(call);
  const StreamId id = EBB_TRY(call[4] == "$" ? last_id_of(key) : stream_id_from(call[4]));
  const auto add = [&](Stream& stream) -> size_t {
    return stream.add_group(call[3], id, options.entries_read);
  };
  constexpr Event kEvent = stream_event("xgroup-create");
  if ((key.exists() ? key.amend<Stream>(kEvent, add) : key.edit<Stream>(kEvent, add)) == 0) {
    return failure("BUSYGROUP Consumer Group name already exists");
  }
  call.reply().ok();
  return {};
}

Status xgroup_setid(Call& call) {
  const XgroupOptions options = EBB_TRY(parse_group_options(call, /*creating=*/false));
  WriteKey key = EBB_TRY(open_stream_with_group(call));
  if (call.size() > 7) return subcommand_syntax_error(call);
  const StreamId id =
      EBB_TRY(call[4] == "$" ? last_id_of(key) : stream_id_or_extreme_from(call[4]));
  amend_group(call, key, "xgroup-setid", [&](ConsumerGroup& group) {
    group.last_delivered = id;
    group.entries_read = options.entries_read;
    return size_t{1};
  });
  call.reply().ok();
  return {};
}

Status xgroup_destroy(Call& call, Waits& waits) {
  WriteKey key = EBB_TRY(open_stream(call));
  const size_t removed = key.amend<Stream>(
      stream_event("xgroup-destroy"), [&](Stream& stream) { return stream.remove_group(call[3]); });
  // Its blocked consumers must hear that it is gone.
  if (removed > 0) waits.key_changed(call.database(), call[2]);
  call.reply().count(removed);
  return {};
}

Status xgroup_createconsumer(Call& call) {
  WriteKey key = EBB_TRY(open_stream_with_group(call));
  call.reply().count(amend_group(call, key, "xgroup-createconsumer", [&](ConsumerGroup& group) {
    return group.add_consumer(call[4], call.now()) != nullptr;
  }));
  return {};
}

Status xgroup_delconsumer(Call& call) {
  WriteKey key = EBB_TRY(open_stream_with_group(call));
  size_t pending = 0;
  amend_group(call, key, "xgroup-delconsumer", [&](ConsumerGroup& group) {
    const ConsumerGroup::Consumer* const consumer = group.find_consumer(call[4]);
    if (consumer == nullptr) return false;
    pending = consumer->pending.size();
    group.remove_consumer(call[4]);
    return true;
  });
  call.reply().count(pending);
  return {};
}

}  // namespace

CommandGroup stream_group_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"xgroup", -2, 0, {}, nullptr, "subcommand", "Manages a stream's consumer groups."},
      {"xgroup|create", -5, kWrite | kDenyOom, {key_at(2, kInserts)}, xgroup_create,
       "key group <id | $> [MKSTREAM] [ENTRIESREAD entries-read]",
       "Creates a group that reads on from an ID."},
      {"xgroup|setid", -5, kWrite, {key_at(2, kUpdates)}, xgroup_setid,
       "key group <id | $> [ENTRIESREAD entries-read]", "Moves a group to an ID."},
      {"xgroup|destroy", 4, kWrite, {key_at(2, kDeletesFrom)}, inject<xgroup_destroy>, "key group",
       "Removes a group."},
      {"xgroup|createconsumer", 5, kWrite | kDenyOom, {key_at(2, kInserts)}, xgroup_createconsumer,
       "key group consumer", "Adds a consumer to a group."},
      {"xgroup|delconsumer", 5, kWrite, {key_at(2, kDeletesFrom)}, xgroup_delconsumer,
       "key group consumer", "Removes a consumer, and forgets its pending entries."},
      {"xgroup|help", 2, kLoading | kStale, {}, help_from_table, "", "Lists the subcommands."},
  };
  // clang-format on
  return {"stream", kRows};
}

}  // namespace ebb
