#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "server/dispatch/call.h"
#include "server/values/streams/consumer_group.h"
#include "server/values/streams/stream.h"

// What the stream commands share: replies, and the bookkeeping of a consumer that takes entries.
namespace ebb {

constexpr Event stream_event(std::string_view name) {
  return {EventClass::kStream, name};
}

void reply_with_entry(Reply reply, const StreamEntry& entry);
// An array of at most `most` entries, which is not zero.
void reply_with_entries(Reply reply, const Stream& stream, StreamId low, StreamId high,
                        Direction direction, size_t most);

// The group that words 1 and 2 name.
Result<const ConsumerGroup*> read_group(const Call& call);
// For the subcommands, whose words 2 and 3 name one that the stream lacks.
std::unexpected<Error> no_such_group(const Call& call);

// Never negative, although another node's clock may have set `then`.
int64_t millis_since(UnixTime then, const Call& call);

// One command's changes to a group on behalf of a consumer. They depend on the time, so each is
// logged as a command that states its result, in a form that Redis also replays.
class GroupUpdate {
 public:
  struct Names {
    std::string_view key;
    std::string_view group;
    std::string_view consumer;
  };

  // Creates the consumer if need be, notes that it was seen, and calls `take`, which must not use
  // the keyspace. The stream and the group must exist.
  static void run(Call& call, const Names& names, absl::FunctionRef<void(GroupUpdate&)> take);

  const Stream& stream() const { return stream_; }
  const ConsumerGroup& group() const { return group_; }
  const ConsumerGroup::Consumer& consumer() const { return consumer_; }

  // Moves the group past its next entry.
  void advance(StreamId id);
  // Moves the group forward to `id`, if it is not there yet, counting nothing as read.
  void skip_to(StreamId id);
  // Makes an entry, which must be in the stream, pending for the consumer.
  void take(StreamId id, UnixTime time, int64_t deliveries);
  // Counts another delivery of one that the consumer already has.
  void repeat(StreamId id);
  // Forgets a pending entry that is no longer in the stream.
  void drop(StreamId id);

 private:
  GroupUpdate(Call& call, const Names& names, const Stream& stream, ConsumerGroup& group);

  void assign(StreamId id, UnixTime time, int64_t deliveries);
  void log_claims();
  size_t finish();

  Call& call_;
  const Names& names_;
  const Stream& stream_;
  ConsumerGroup& group_;
  ConsumerGroup::Consumer& consumer_;
  // Entries that are not logged yet. They were all delivered alike, so one XCLAIM serves.
  std::vector<std::string> claimed_;
  ConsumerGroup::Delivery claimed_as_;
  bool moved_ = false;
  size_t changes_ = 0;
};

}  // namespace ebb
