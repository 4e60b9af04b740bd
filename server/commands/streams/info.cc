// XINFO: describing a stream, its groups and their consumers.

#include <algorithm>

#include "server/commands/common/help.h"
#include "server/commands/streams/common.h"

namespace ebb {
namespace {

constexpr size_t kUsualListLength = 10;

void put_field(Reply reply, std::string_view name, std::string_view text) {
  reply.bulk(name);
  reply.bulk(text);
}

void put_field(Reply reply, std::string_view name, std::optional<int64_t> number) {
  reply.bulk(name);
  number ? reply.integer(*number) : reply.null();
}

// Starts a list of at most `most` of `items`, and calls `put` for each of those.
template <typename Items, typename Put>
void put_list(Reply reply, std::string_view name, const Items& items, size_t most, Put put) {
  size_t left = std::min<size_t>(items.size(), most);
  reply.bulk(name);
  reply.array(left);
  for (auto item = items.begin(); left > 0; ++item, --left) put(*item);
}

void put_progress(Reply reply, const Stream& stream, const ConsumerGroup& group) {
  put_field(reply, "last-delivered-id", id_text(group.last_delivered));
  put_field(reply, "entries-read", group.entries_read);
  put_field(reply, "lag", stream.lag_of(group));
}

void put_totals(Reply reply, const Stream& stream) {
  const auto blocks = static_cast<int64_t>(stream.block_count());
  put_field(reply, "length", static_cast<int64_t>(stream.size()));
  put_field(reply, "radix-tree-keys", blocks);
  put_field(reply, "radix-tree-nodes", blocks);
  put_field(reply, "last-generated-id", id_text(stream.history().last_id));
  put_field(reply, "max-deleted-entry-id", id_text(stream.history().max_deleted_id));
  put_field(reply, "entries-added", stream.history().entries_added);
  put_field(reply, "recorded-first-entry-id", id_text(stream.first_id()));
}

void describe_briefly(Reply reply, const Stream& stream) {
  const auto put_entry = [&](std::string_view name, StreamId id) {
    reply.bulk(name);
    const std::optional<StreamEntry> entry = stream.find(id);
    entry ? reply_with_entry(reply, *entry) : reply.null();
  };
  reply.map(10);
  put_totals(reply, stream);
  put_field(reply, "groups", std::ssize(stream.groups()));
  put_entry("first-entry", stream.first_id());
  put_entry("last-entry", stream.top_id());
}

void describe_consumer_fully(Reply reply, const ConsumerGroup& group,
                             const ConsumerGroup::Consumer& consumer, size_t most) {
  reply.map(5);
  put_field(reply, "name", consumer.name);
  put_field(reply, "seen-time", unix_millis(consumer.seen));
  put_field(reply, "active-time", consumer.active ? unix_millis(*consumer.active) : -1);
  put_field(reply, "pel-count", std::ssize(consumer.pending));
  put_list(reply, "pending", consumer.pending, most, [&](StreamId id) {
    const ConsumerGroup::Delivery& delivery = *group.find_pending(id);
    reply.array(3);
    reply.bulk(id_text(id));
    reply.integer(unix_millis(delivery.time));
    reply.integer(delivery.count);
  });
}

void describe_group_fully(Reply reply, const Stream& stream, std::string_view name,
                          const ConsumerGroup& group, size_t most) {
  reply.map(7);
  put_field(reply, "name", name);
  put_progress(reply, stream, group);
  put_field(reply, "pel-count", std::ssize(group.pending()));
  put_list(reply, "pending", group.pending(), most, [&](const auto& pending) {
    reply.array(4);
    reply.bulk(id_text(pending.first));
    reply.bulk(pending.second.owner->name);
    reply.integer(unix_millis(pending.second.time));
    reply.integer(pending.second.count);
  });
  put_list(reply, "consumers", group.consumers(), SIZE_MAX, [&](const auto& consumer) {
    describe_consumer_fully(reply, group, consumer.second, most);
  });
}

void describe_fully(Reply reply, const Stream& stream, size_t most) {
  reply.map(9);
  put_totals(reply, stream);
  reply.bulk("entries");
  reply_with_entries(reply, stream, {}, StreamId::max(), Direction::kForward, most);
  put_list(reply, "groups", stream.groups(), SIZE_MAX, [&](const auto& group) {
    describe_group_fully(reply, stream, group.first, group.second, most);
  });
}

Result<const Stream*> stream_to_describe(const Call& call) {
  const Stream* const stream = EBB_TRY(call.read<Stream>(call[2]));
  if (stream == nullptr) return no_such_key();
  return stream;
}

Status xinfo_stream(Call& call) {
  const Stream* const stream = EBB_TRY(stream_to_describe(call));
  Options options(call.from(3));
  if (options.done()) {
    describe_briefly(call.reply(), *stream);
    return {};
  }
  if (!options.accept("full")) return subcommand_syntax_error(call);
  size_t most = kUsualListLength;
  if (options.rest().size() == 2 && options.accept("count", 1)) {
    const int64_t count = EBB_TRY(integer_from(options.next()));
    if (count >= 0) most = count == 0 ? SIZE_MAX : static_cast<size_t>(count);
  }
  if (!options.done()) return subcommand_syntax_error(call);
  describe_fully(call.reply(), *stream, most);
  return {};
}

Status xinfo_groups(Call& call) {
  const Stream* const stream = EBB_TRY(stream_to_describe(call));
  const Reply reply = call.reply();
  reply.array(stream->groups().size());
  for (const auto& [name, group] : stream->groups()) {
    reply.map(6);
    put_field(reply, "name", name);
    put_field(reply, "consumers", std::ssize(group.consumers()));
    put_field(reply, "pending", std::ssize(group.pending()));
    put_progress(reply, *stream, group);
  }
  return {};
}

Status xinfo_consumers(Call& call) {
  const Stream* const stream = EBB_TRY(stream_to_describe(call));
  const ConsumerGroup* const group = stream->find_group(call[3]);
  if (group == nullptr) return no_such_group(call);
  const Reply reply = call.reply();
  reply.array(group->consumers().size());
  for (const auto& [name, consumer] : group->consumers()) {
    reply.map(4);
    put_field(reply, "name", name);
    put_field(reply, "pending", std::ssize(consumer.pending));
    put_field(reply, "idle", millis_since(consumer.seen, call));
    put_field(reply, "inactive", consumer.active ? millis_since(*consumer.active, call) : -1);
  }
  return {};
}

}  // namespace

CommandGroup stream_info_commands() {
  constexpr KeySpec kKey = key_at(2, kReads);
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"xinfo", -2, 0, {}, nullptr, "subcommand", "Describes a stream."},
      {"xinfo|stream", -3, kReadOnly, {kKey}, xinfo_stream, "key [FULL [COUNT count]]",
       "Returns a stream's totals and its ends, or all that it holds."},
      {"xinfo|groups", 3, kReadOnly, {kKey}, xinfo_groups, "key",
       "Lists a stream's groups, and how far each lags."},
      {"xinfo|consumers", 4, kReadOnly, {kKey}, xinfo_consumers, "key group",
       "Lists a group's consumers, and how long each has been idle."},
      {"xinfo|help", 2, kLoading | kStale, {}, help_from_table, "", "Lists the subcommands."},
  };
  // clang-format on
  return {"stream", kRows};
}

}  // namespace ebb
