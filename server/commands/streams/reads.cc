// XREAD and XREADGROUP: following streams, alone or as one of a group.

#include "server/base/words.h"
#include "server/clients/waits.h"
#include "server/commands/streams/common.h"
#include "server/commands/streams/ids.h"

namespace ebb {
namespace {

// Stands for ">", which asks for entries that the group has not delivered.
constexpr StreamId kUndelivered = StreamId::max();

struct StreamRead {
  std::optional<std::string_view> group;
  std::string_view consumer;
  size_t most = SIZE_MAX;
  bool blocks = false;
  std::optional<Millis> timeout;
  bool needs_acknowledgement = true;
  Arguments keys;
  Arguments ids;
};

// The index of the first key, or 0. A group or a consumer may itself be called "streams".
size_t first_stream_key(Arguments words) {
  for (size_t index = 1; index < words.size(); ++index) {
    const std::string_view word = words[index];
    if (same_word(word, "streams")) return (words.size() - index) % 2 == 1 ? index + 1 : 0;
    if (same_word(word, "group")) {
      index += 2;
    } else if (same_word(word, "block") || same_word(word, "count")) {
      ++index;
    } else if (!same_word(word, "noack")) {
      break;
    }
  }
  return 0;
}

std::unexpected<Error> only_in_group(std::string_view option) {
  return failure("ERR The {} option is only supported by XREADGROUP. You called XREAD instead.",
                 option);
}

Result<StreamRead> parse_read(const Call& call, bool in_group) {
  StreamRead read;
  Options options(call.from(1));
  while (!options.accept("streams", 1)) {
    if (options.accept("block", 1)) {
      if (call.origin() == Call::Origin::kScript) {
        return failure("ERR {} command is not allowed with BLOCK option from scripts", call[0]);
      }
      read.blocks = true;
      read.timeout = EBB_TRY(timeout_in_millis(options.next(), call.now()));
    } else if (options.accept("count", 1)) {
      const int64_t most = EBB_TRY(integer_from(options.next()));
      read.most = most > 0 ? static_cast<size_t>(most) : SIZE_MAX;
    } else if (options.accept("group", 2)) {
      if (!in_group) return only_in_group("GROUP");
      read.group = options.next();
      read.consumer = options.next();
    } else if (options.accept("noack")) {
      if (!in_group) return only_in_group("NOACK");
      read.needs_acknowledgement = false;
    } else {
      return syntax_error();
    }
  }
  const Arguments rest = options.rest();
  if (rest.size() % 2 != 0) {
    return failure(
        "ERR Unbalanced '{}' list of streams: for each stream key an ID or '{}' must be specified.",
        call.command().name, in_group ? '>' : '$');
  }
  if (in_group && !read.group) return failure("ERR Missing GROUP option for XREADGROUP");
  read.keys = rest.first(rest.size() / 2);
  read.ids = rest.last(rest.size() / 2);
  return read;
}

// The ID after which to read one of the streams.
Result<StreamId> resolve_position(const Call& call, const StreamRead& read, size_t index) {
  const Stream* const stream = EBB_TRY(call.read<Stream>(read.keys[index]));
  if (read.group && (stream == nullptr || stream->find_group(*read.group) == nullptr)) {
    return failure(
        "NOGROUP No such key '{}' or consumer group '{}' in XREADGROUP with GROUP option",
        read.keys[index], *read.group);
  }
  if (read.ids[index] == "$") {
    if (!read.group) return stream != nullptr ? stream->history().last_id : StreamId{};
    return failure(
        "ERR The $ ID is meaningless in the context of XREADGROUP: you want to read the history of "
        "this consumer by specifying a proper ID, or use the > ID to get new messages. The $ ID "
        "would just return an empty result set.");
  }
  if (read.ids[index] == ">") {
    if (read.group) return kUndelivered;
    return failure(
        "ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> "
        "<consumer> option.");
  }
  return stream_id_from(read.ids[index]);
}

// Where the entries after `id` start, if there are any.
std::optional<StreamId> start_of_new_entries(const Stream& stream, StreamId id) {
  return id < stream.history().last_id && id < stream.top_id() ? id.next() : std::nullopt;
}

void begin_stream_reply(Reply reply, std::string_view key) {
  if (!reply.is_resp3()) reply.array(2);
  reply.bulk(key);
}

void deliver_new_entries(const Call& call, const StreamRead& read, GroupUpdate& update,
                         StreamId start) {
  const Reply reply = call.reply();
  const size_t position = reply.position();
  size_t count = 0;
  update.stream().walk(start, StreamId::max(), Direction::kForward, [&](const StreamEntry& entry) {
    update.advance(entry.id());
    if (read.needs_acknowledgement) update.take(entry.id(), call.now(), 1);
    reply_with_entry(reply, entry);
    return ++count < read.most;
  });
  reply.array_at(position, count);
}

void deliver_again(Reply reply, const StreamRead& read, GroupUpdate& update, StreamId after) {
  const auto& pending = update.consumer().pending;
  const size_t position = reply.position();
  size_t count = 0;
  for (auto id = pending.upper_bound(after); id != pending.end() && count < read.most;
       ++id, ++count) {
    if (const std::optional<StreamEntry> entry = update.stream().find(*id)) {
      reply_with_entry(reply, *entry);
      update.repeat(*id);
    } else {
      reply.array(2);
      reply.bulk(id_text(*id));
      reply.null_array();
    }
  }
  reply.array_at(position, count);
}

// These two return whether they added the stream to the reply.

bool serve_reader(const Call& call, const StreamRead& read, std::string_view key, StreamId after) {
  const Entry* const entry = call.find(key);
  if (entry == nullptr) return false;
  const auto& stream = entry->as<Stream>();
  const std::optional<StreamId> start = start_of_new_entries(stream, after);
  if (!start) return false;
  begin_stream_reply(call.reply(), key);
  reply_with_entries(call.reply(), stream, *start, StreamId::max(), Direction::kForward, read.most);
  return true;
}

bool serve_consumer(Call& call, const StreamRead& read, const GroupUpdate::Names& names,
                    StreamId after) {
  bool served = true;
  GroupUpdate::run(call, names, [&](GroupUpdate& update) {
    if (after != kUndelivered) {
      begin_stream_reply(call.reply(), names.key);
      deliver_again(call.reply(), read, update, after);
    } else if (const auto start =
                   start_of_new_entries(update.stream(), update.group().last_delivered)) {
      begin_stream_reply(call.reply(), names.key);
      deliver_new_entries(call, read, update, *start);
    } else {
      served = false;
    }
  });
  return served;
}

void wait_for_entries(Call& call, const StreamRead& read, std::span<const StreamId> positions) {
  const bool is_retry = call.client().wait != nullptr;
  call.block(read.keys, ValueType::kStream, read.timeout);
  if (is_retry) return;
  if (read.group) return call.retry_when_gone();
  // "$" means the last ID as of now, not as of the retry.
  std::vector<std::string> ids;
  ids.reserve(positions.size());
  for (const StreamId id : positions) ids.push_back(id_text(id));
  const Arguments before_ids = call.from(0).first(call.size() - ids.size());
  std::vector<std::string_view> request(before_ids.begin(), before_ids.end());
  request.insert(request.end(), ids.begin(), ids.end());
  call.client().wait->request.emplace(request);
}

template <bool kInGroup>
Status xread(Call& call) {
  const StreamRead read = EBB_TRY(parse_read(call, kInGroup));
  std::vector<StreamId> positions;
  positions.reserve(read.keys.size());
  for (size_t index = 0; index < read.keys.size(); ++index) {
    positions.push_back(EBB_TRY(resolve_position(call, read, index)));
  }

  const Reply reply = call.reply();
  const size_t start = reply.position();
  size_t served = 0;
  for (size_t index = 0; index < read.keys.size(); ++index) {
    const std::string_view key = read.keys[index];
    served += read.group
                  ? serve_consumer(call, read, {key, *read.group, read.consumer}, positions[index])
                  : serve_reader(call, read, key, positions[index]);
  }
  if (served > 0) {
    reply.is_resp3() ? reply.map_at(start, served) : reply.array_at(start, served);
  } else if (read.blocks && call.may_wait()) {
    wait_for_entries(call, read, positions);
  } else {
    reply.null_array();
  }
  return {};
}

}  // namespace

CommandGroup stream_read_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"xread", -4, kReadOnly | kBlocking, {keys_after_streams(1, first_stream_key, kReads)},
       xread<false>, "[COUNT count] [BLOCK milliseconds] STREAMS key [key ...] id [id ...]",
       "Returns the entries after an ID in each stream, and may wait for some."},
      {"xreadgroup", -7, kWrite | kBlocking, {keys_after_streams(4, first_stream_key, kReads)},
       xread<true>,
       "GROUP group consumer [COUNT count] [BLOCK milliseconds] [NOACK] "
       "STREAMS key [key ...] id [id ...]",
       "Hands a consumer entries that are new to its group, or its own pending ones."},
  };
  // clang-format on
  return {"stream", kRows};
}

}  // namespace ebb
