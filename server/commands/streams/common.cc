#include "server/commands/streams/common.h"

#include <algorithm>

#include "server/base/numbers.h"

namespace ebb {
namespace {

constexpr size_t kMostIdsPerEffect = 1000;

}  // namespace

void reply_with_entry(Reply reply, const StreamEntry& entry) {
  reply.array(2);
  reply.bulk(id_text(entry.id()));
  reply.array(2 * entry.field_count());
  entry.for_each_word([reply](std::string_view word) { reply.bulk(word); });
}

void reply_with_entries(Reply reply, const Stream& stream, StreamId low, StreamId high,
                        Direction direction, size_t most) {
  const size_t start = reply.position();
  size_t count = 0;
  stream.walk(low, high, direction, [&](const StreamEntry& entry) {
    reply_with_entry(reply, entry);
    return ++count < most;
  });
  reply.array_at(start, count);
}

Result<const ConsumerGroup*> read_group(const Call& call) {
  const Stream* const stream = EBB_TRY(call.read<Stream>(call[1]));
  const ConsumerGroup* const group = stream != nullptr ? stream->find_group(call[2]) : nullptr;
  if (group != nullptr) return group;
  return failure("NOGROUP No such key '{}' or consumer group '{}'", call[1], call[2]);
}

std::unexpected<Error> no_such_group(const Call& call) {
  return failure("NOGROUP No such consumer group '{}' for key name '{}'", call[3], call[2]);
}

int64_t millis_since(UnixTime then, const Call& call) {
  return std::max(call.now() - then, Millis(0)).count();
}

void GroupUpdate::run(Call& call, const Names& names, absl::FunctionRef<void(GroupUpdate&)> take) {
  WriteKey key = call.write_any(names.key);
  if (key.value<Stream>()->find_group(names.group)->find_consumer(names.consumer) == nullptr) {
    key.amend<Stream>(stream_event("xgroup-createconsumer"), [&](Stream& stream) {
      return stream.edit_group(names.group, [&](ConsumerGroup& group) {
        return group.add_consumer(names.consumer, call.now()) != nullptr;
      });
    });
    call.log_as({"XGROUP", "CREATECONSUMER", names.key, names.group, names.consumer});
  }
  key.amend<Stream>(kNoEvent, [&](Stream& stream) {
    return stream.edit_group(names.group, [&](ConsumerGroup& group) {
      GroupUpdate update(call, names, stream, group);
      take(update);
      return update.finish();
    });
  });
}

GroupUpdate::GroupUpdate(Call& call, const Names& names, const Stream& stream, ConsumerGroup& group)
    : call_(call),
      names_(names),
      stream_(stream),
      group_(group),
      consumer_(*group.find_consumer(names.consumer)) {
  consumer_.seen = call.now();  // not worth a write to the log for each idle poll
}

void GroupUpdate::advance(StreamId id) {
  stream_.advance(group_, id);
  moved_ = true;
}

void GroupUpdate::skip_to(StreamId id) {
  if (id <= group_.last_delivered) return;
  group_.last_delivered = id;
  moved_ = true;
}

void GroupUpdate::take(StreamId id, UnixTime time, int64_t deliveries) {
  consumer_.active = call_.now();
  assign(id, time, deliveries);
}

void GroupUpdate::repeat(StreamId id) {
  assign(id, call_.now(), one_more(group_.find_pending(id)->count));
}

void GroupUpdate::drop(StreamId id) {
  group_.acknowledge(id);
  call_.log_as({"XACK", names_.key, names_.group, id_text(id)});
  ++changes_;
}

void GroupUpdate::assign(StreamId id, UnixTime time, int64_t deliveries) {
  if (time != claimed_as_.time || deliveries != claimed_as_.count ||
      claimed_.size() == kMostIdsPerEffect) {
    log_claims();
  }
  claimed_as_ = {&consumer_, time, deliveries};
  claimed_.push_back(id_text(id));
  group_.assign(id, claimed_as_);
  ++changes_;
}

void GroupUpdate::log_claims() {
  if (claimed_.empty()) return;
  const NumberText time(unix_millis(claimed_as_.time));
  const NumberText count(claimed_as_.count);
  std::vector<std::string_view> effect{"XCLAIM", names_.key, names_.group, names_.consumer, "0"};
  effect.insert(effect.end(), claimed_.begin(), claimed_.end());
  effect.insert(effect.end(), {"TIME", time.view(), "RETRYCOUNT", count.view(), "FORCE", "JUSTID"});
  call_.log_as(effect);
  claimed_.clear();
}

size_t GroupUpdate::finish() {
  log_claims();
  if (!moved_) return changes_;
  call_.log_as({"XGROUP", "SETID", names_.key, names_.group, id_text(group_.last_delivered),
                "ENTRIESREAD", NumberText(group_.entries_read.value_or(-1)).view()});
  return changes_ + 1;
}

}  // namespace ebb
