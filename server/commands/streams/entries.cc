// Adding, listing and deleting a stream's entries.

#include <algorithm>

#include "server/base/numbers.h"
#include "server/commands/streams/common.h"
#include "server/commands/streams/ids.h"

namespace ebb {
namespace {

// Without LIMIT, `~` deletes at most this many blocks' worth, within these bounds.
constexpr size_t kBlocksPerTrim = 100;
constexpr size_t kUsualTrimLimit = 10'000;
constexpr size_t kLargestTrimLimit = 1'000'000;

// The options that XADD and XTRIM share.
class TrimOptions {
 public:
  // Consumes the next option if it is one of these, and says whether it was.
  Result<bool> accept(Options& options) {
    if (options.accept("limit", 1)) {
      limit_ = EBB_TRY(integer_from(options.next()));
      if (limit_ < 0) return failure("ERR The LIMIT argument must be >= 0.");
      return true;
    }
    const bool by_length = options.accept("maxlen", 1);
    if (!by_length && !options.accept("minid", 1)) return false;
    if (trim_) {
      return failure(
          "ERR syntax error, MAXLEN and MINID options at the same time are not compatible");
    }
    Stream::Trim trim{.whole_blocks = options.accept("~", 1)};
    if (!trim.whole_blocks) options.accept("=", 1);
    if (by_length) {
      const int64_t length = EBB_TRY(integer_from(options.next()));
      if (length < 0) return failure("ERR The MAXLEN argument must be >= 0.");
      trim.max_length = static_cast<size_t>(length);
    } else {
      trim.min_id = EBB_TRY(stream_id_from(options.next()));
    }
    trim_ = trim;
    return true;
  }

  Result<std::optional<Stream::Trim>> finish(const Call& call, bool required) {
    if (!trim_ && limit_ > 0) {
      return failure(
          "ERR syntax error, LIMIT cannot be used without specifying a trimming strategy");
    }
    if (!trim_ && required) {
      return failure("ERR syntax error, XTRIM must be called with a trimming strategy");
    }
    // Redis logs `~` as `=` with the resulting threshold but keeps the LIMIT, so a log may hold
    // both.
    if (call.origin() == Call::Origin::kLog) return trim_;
    if (trim_ && trim_->whole_blocks) {
      const size_t limit = limit_ ? static_cast<size_t>(*limit_) : default_limit(call.limits());
      if (limit > 0) trim_->limit = limit;
    } else if (limit_) {
      return failure("ERR syntax error, LIMIT cannot be used without the special ~ option");
    }
    return trim_;
  }

 private:
  static size_t default_limit(const EncodingLimits& limits) {
    if (limits.stream_node_max_entries == 0) return kUsualTrimLimit;
    return std::min(limits.stream_node_max_entries, kLargestTrimLimit / kBlocksPerTrim) *
           kBlocksPerTrim;
  }

  std::optional<Stream::Trim> trim_;
  std::optional<int64_t> limit_;
};

// Where `~` cuts depends on the blocks, which may differ between nodes. So a trim is logged as the
// length that it left.
NumberText length_of(WriteKey& key) {
  return NumberText(static_cast<int64_t>(key.value<Stream>()->size()));
}

size_t trim_stream(WriteKey& key, const Stream::Trim& trim) {
  return key.edit<Stream>(stream_event("xtrim"), [&](Stream& stream) { return stream.trim(trim); });
}

struct Addition {
  bool creates = true;
  std::optional<Stream::Trim> trim;
  WantedId id;
  Arguments words;
};

Result<Addition> parse_addition(const Call& call) {
  Addition addition;
  TrimOptions trimming;
  Options options(call.from(2));
  while (!options.done()) {
    if (options.accept("nomkstream")) {
      addition.creates = false;
    } else if (!EBB_TRY(trimming.accept(options))) {
      addition.id = EBB_TRY(wanted_id_from(options.next()));
      break;
    }
  }
  addition.trim = EBB_TRY(trimming.finish(call, /*required=*/false));
  addition.words = options.rest();
  if (addition.words.empty() || addition.words.size() % 2 != 0) return wrong_arity("xadd");
  if (addition.id.millis == 0U && addition.id.sequence == 0U) {
    return failure("ERR The ID specified in XADD must be greater than 0-0");
  }
  return addition;
}

Result<StreamId> choose_id(const Stream& stream, WantedId wanted, UnixTime now) {
  const std::optional<StreamId> next = stream.next_id(now);
  if (!next) {
    return failure("ERR The stream has exhausted the last possible ID, unable to add more items");
  }
  if (!wanted.millis) return *next;
  const StreamId last = stream.history().last_id;
  const uint64_t free_sequence = wanted.millis == last.millis ? last.sequence + 1 : 0;
  const StreamId id{*wanted.millis, wanted.sequence.value_or(free_sequence)};
  if (id > last) return id;
  return failure(
      "ERR The ID specified in XADD is equal or smaller than the target stream top item");
}

Status xadd(Call& call) {
  const Addition addition = EBB_TRY(parse_addition(call));
  WriteKey key = EBB_TRY(call.write<Stream>(call[1]));
  if (!key.exists() && !addition.creates) {
    call.reply().null();
    return {};
  }
  const Stream absent;
  const StreamId id =
      EBB_TRY(choose_id(key.exists() ? *key.value<Stream>() : absent, addition.id, call.now()));
  if (!Stream::can_hold(addition.words)) return failure("ERR Elements are too large to be stored");

  key.edit<Stream>(stream_event("xadd"), [&](Stream& stream) {
    stream.append(id, addition.words, call.limits());
    return size_t{1};
  });
  const bool trimmed = addition.trim && trim_stream(key, *addition.trim) > 0;

  const std::string text = id_text(id);
  const NumberText length = length_of(key);
  std::vector<std::string_view> effect{"XADD", call[1]};
  if (trimmed) effect.insert(effect.end(), {"MAXLEN", length.view()});
  effect.emplace_back(text);
  effect.insert(effect.end(), addition.words.begin(), addition.words.end());
  call.log_as(effect);
  call.reply().bulk(text);
  return {};
}

Status xtrim(Call& call) {
  TrimOptions trimming;
  for (Options options(call.from(2)); !options.done();) {
    if (!EBB_TRY(trimming.accept(options))) return syntax_error();
  }
  const std::optional<Stream::Trim> trim = EBB_TRY(trimming.finish(call, /*required=*/true));
  WriteKey key = EBB_TRY(call.write<Stream>(call[1]));
  const size_t deleted = trim ? trim_stream(key, *trim) : 0;
  if (deleted > 0) call.log_as({"XTRIM", call[1], "MAXLEN", length_of(key).view()});
  call.reply().count(deleted);
  return {};
}

Status xdel(Call& call) {
  WriteKey key = EBB_TRY(call.write<Stream>(call[1]));
  std::vector<StreamId> ids;
  if (key.exists()) ids = EBB_TRY(stream_ids_from(call.from(2)));
  call.reply().count(key.edit<Stream>(stream_event("xdel"), [&](Stream& stream) {
    size_t deleted = 0;
    for (const StreamId id : ids) deleted += stream.erase(id);
    return deleted;
  }));
  return {};
}

Status xlen(Call& call) {
  const Stream* const stream = EBB_TRY(call.read<Stream>(call[1]));
  call.reply().count(stream != nullptr ? stream->size() : 0);
  return {};
}

template <Direction kDirection>
Status xrange(Call& call) {
  constexpr bool kForward = kDirection == Direction::kForward;
  const StreamId low = EBB_TRY(interval_start_from(call[kForward ? 2 : 3]));
  const StreamId high = EBB_TRY(interval_end_from(call[kForward ? 3 : 2]));
  int64_t most = kLargestInteger;
  for (Options options(call.from(4)); !options.done();) {
    if (!options.accept("count", 1)) return syntax_error();
    most = EBB_TRY(integer_from(options.next()));
  }
  const Stream* const stream = EBB_TRY(call.read<Stream>(call[1]));
  if (stream == nullptr) {
    call.reply().array(0);
  } else if (most <= 0) {
    call.reply().null_array();
  } else {
    reply_with_entries(call.reply(), *stream, low, high, kDirection, static_cast<size_t>(most));
  }
  return {};
}

struct NewHistory {
  StreamId last_id;
  StreamId max_deleted_id;  // 0-0 leaves it as it is
  std::optional<int64_t> entries_added;
};

Result<NewHistory> parse_history(const Call& call) {
  NewHistory parsed{.last_id = EBB_TRY(stream_id_from(call[2]))};
  for (Options options(call.from(3)); !options.done();) {
    if (options.accept("entriesadded", 1)) {
      parsed.entries_added = EBB_TRY(integer_from(options.next()));
      if (parsed.entries_added < 0) return failure("ERR entries_added must be positive");
    } else if (options.accept("maxdeletedid", 1)) {
      parsed.max_deleted_id = EBB_TRY(stream_id_from(options.next()));
      if (parsed.last_id < parsed.max_deleted_id) {
        return failure(
            "ERR The ID specified in XSETID is smaller than the provided max_deleted_entry_id");
      }
    } else {
      return syntax_error();
    }
  }
  return parsed;
}

Status xsetid(Call& call) {
  const NewHistory wanted = EBB_TRY(parse_history(call));
  WriteKey key = EBB_TRY(call.write<Stream>(call[1]));
  if (!key.exists()) return no_such_key();
  const Stream& present = *key.value<Stream>();
  Stream::IdHistory history = present.history();
  // Older versions of Redis allowed this, so their logs may hold it.
  if (wanted.last_id < history.max_deleted_id && call.origin() != Call::Origin::kLog) {
    return failure("ERR The ID specified in XSETID is smaller than current max_deleted_entry_id");
  }
  if (wanted.last_id < present.top_id()) {
    return failure("ERR The ID specified in XSETID is smaller than the target stream top item");
  }
  history.last_id = wanted.last_id;
  history.entries_added = wanted.entries_added.value_or(history.entries_added);
  if (wanted.max_deleted_id != StreamId{}) history.max_deleted_id = wanted.max_deleted_id;
  if (static_cast<size_t>(history.entries_added) < present.size()) {
    return failure(
        "ERR The entries_added specified in XSETID is smaller than the target stream length");
  }
  key.amend<Stream>(stream_event("xsetid"), [&](Stream& stream) {
    stream.set_history(history);
    return size_t{1};
  });
  call.reply().ok();
  return {};
}

}  // namespace

CommandGroup stream_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"xadd", -5, kWrite | kDenyOom | kFast, {key_at(1, kUpdates)}, xadd,
       "key [NOMKSTREAM] [<MAXLEN | MINID> [= | ~] threshold [LIMIT count]] <* | id> "
       "field value [field value ...]",
       "Appends an entry to a stream, and may trim the oldest."},
      {"xtrim", -4, kWrite, {key_at(1, kDeletesFrom)}, xtrim,
       "key <MAXLEN | MINID> [= | ~] threshold [LIMIT count]", "Deletes a stream's oldest entries."},
      {"xdel", -3, kWrite | kFast, {key_at(1, kDeletesFrom)}, xdel, "key id [id ...]",
       "Deletes entries from a stream."},
      {"xlen", 2, kReadOnly | kFast, {key_at(1, kInspects)}, xlen, "key",
       "Counts a stream's entries."},
      {"xrange", -4, kReadOnly, {key_at(1, kReads)}, xrange<Direction::kForward>,
       "key start end [COUNT count]", "Returns the entries between two IDs, oldest first."},
      {"xrevrange", -4, kReadOnly, {key_at(1, kReads)}, xrange<Direction::kBackward>,
       "key end start [COUNT count]", "Returns the entries between two IDs, newest first."},
      {"xsetid", -3, kWrite | kDenyOom | kFast, {key_at(1, kUpdates)}, xsetid,
       "key last-id [ENTRIESADDED entries-added] [MAXDELETEDID max-deleted-id]",
       "Sets what a stream remembers of its past entries."},
  };
  // clang-format on
  return {"stream", kRows};
}

}  // namespace ebb
