#include "server/keyspace/expired_stream.h"

#include <utility>
#include <vector>

#include "persistence/common/check.h"
#include "persistence/common/logging.h"
#include "persistence/rdb/dump_payload.h"
#include "server/base/glob.h"
#include "server/base/numbers.h"
#include "server/base/words.h"
#include "server/keyspace/effect_log.h"
#include "server/keyspace/snapshot_walk.h"
#include "server/keyspace/value.h"
#include "server/keyspace/write_key.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

constexpr std::chrono::minutes kTimeBetweenWarnings{1};

std::optional<std::string> contents_of(const Entry& entry, bool compress) {
  if (entry.type() == ValueType::kString) {
    if (entry.string().size() > ExpiredStream::kLargestContents) return std::nullopt;
    return std::string(entry.string());
  }
  if (entry.memory_bytes() > ExpiredStream::kLargestContents) return std::nullopt;
  DumpPayloadWriter writer(compress);
  EBB_CHECK(write_entry(entry, 0, writer).has_value());
  return writer.take();
}

}  // namespace

void ExpiredStream::note(uint32_t database, const Entry& entry) {
  const Settings& settings = keyspace_.settings_;
  const std::string& pattern = settings.expired_stream_match;
  if (pattern != "*" && !glob_match(pattern, entry.key())) return;
  notices_.push_back({database, settings.expired_stream, std::string(entry.key()), entry.type(),
                      entry.deadline().value_or(UnixTime()),
                      contents_of(entry, settings.rdbcompression)});
}

bool ExpiredStream::is_held() {
  SnapshotWalk* const snapshot = keyspace_.snapshot();
  const std::string& name = keyspace_.settings_.expired_stream;
  if (snapshot == nullptr || name.empty()) return false;
  bool held = false;
  for (uint32_t number = 0; number < keyspace_.database_count(); ++number) {
    const Database& keys = keyspace_.database(number);
    if (keys.deadline_count() > 0 && keys.earliest()->is_due(keyspace_.now())) {
      held |= snapshot->holds(number, name);
    }
  }
  return held;
}

const Entry* ExpiredStream::protected_entry(uint32_t database) const {
  const std::string& name = keyspace_.settings_.expired_stream;
  if (name.empty()) return nullptr;
  const Entry* const entry = keyspace_.database(database).table().find(name);
  const bool qualifies =
      entry != nullptr && entry->type() == ValueType::kStream && !entry->has_deadline();
  return qualifies ? entry : nullptr;
}

// Opening a stream that is itself due expires it, which adds a notice.
void ExpiredStream::append_all() {
  for (; !notices_.empty(); notices_.pop_front()) {
    const Notice& notice = notices_.front();
    const Status appended = append(notice);
    ++(appended ? keyspace_.stats_.expired_stream_entries : keyspace_.stats_.expired_stream_misses);
    if (appended || keyspace_.now() - kTimeBetweenWarnings < last_warning_) continue;
    last_warning_ = keyspace_.now();
    log_warning("Keys expire unrecorded in database {}: the expired-stream {} {}", notice.database,
                quote_word(notice.stream), appended.error().message);
  }
}

Status ExpiredStream::append(const Notice& notice) {
  WriteKey key(keyspace_, notice.database, notice.stream);
  key.stop_counting();  // the deletion was counted, and no command is to be logged for this
  if (key.exists() && key.entry()->type() != ValueType::kStream) {
    return failure("holds a {}", type_name(key.entry()->type()));
  }
  const Stream absent;
  const std::optional<StreamId> id =
      (key.exists() ? *key.value<Stream>() : absent).next_id(keyspace_.now());
  if (!id) return failure("has run out of IDs");

  const NumberText deadline(unix_millis(notice.deadline));
  std::vector<std::string_view> words{"key",      notice.key,     "type", type_name(notice.type),
                                      "deadline", deadline.view()};
  if (notice.contents) {
    words.insert(words.end(),
                 {notice.type == ValueType::kString ? "value" : "dump", *notice.contents});
  }
  if (!Stream::can_hold(words)) return failure("cannot hold so long a key");
  key.edit<Stream>({EventClass::kStream, "xadd"}, [&](Stream& stream) {
    stream.append(*id, words, keyspace_.limits());
    return size_t{1};
  });

  const size_t most = keyspace_.settings_.expired_stream_maxlen;
  const NumberText most_text(static_cast<int64_t>(most));
  const std::string text = id_text(*id);
  words.insert(words.begin(), text);
  if (most > 0 && key.value<Stream>()->size() > most) {
    key.edit<Stream>({EventClass::kStream, "xtrim"},
                     [most](Stream& stream) { return stream.trim({.max_length = most}); });
    words.insert(words.begin(), {"MAXLEN", most_text.view()});
  }
  words.insert(words.begin(), {"XADD", notice.stream});
  keyspace_.log_.add(notice.database, words);
  return {};
}

}  // namespace ebb
