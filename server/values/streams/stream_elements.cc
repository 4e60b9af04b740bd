#include "server/values/streams/stream_elements.h"

#include "persistence/dataset/stream_part.h"
#include "server/base/memory.h"
#include "server/values/streams/consumer_group.h"

namespace ebb {
namespace {

Status write_group(std::string_view name, const ConsumerGroup& group, EntrySink& sink) {
  using namespace stream_part;
  const int64_t entries_read = group.entries_read.value_or(GroupPart::kUnknown);
  EBB_TRY(send(sink, GroupPart{group.last_delivered, entries_read, group.pending().size()}, name));
  for (const auto& [id, delivery] : group.pending()) {
    EBB_TRY(send(sink, PendingPart{id, delivery.time, delivery.count}));
  }
  EBB_TRY(send(sink, Consumers{group.consumers().size()}));
  for (const auto& [consumer_name, consumer] : group.consumers()) {
    const int64_t active = consumer.active ? unix_millis(*consumer.active) : -1;
    EBB_TRY(
        send(sink, ConsumerPart{consumer.seen, active, consumer.pending.size()}, consumer_name));
    for (const StreamId id : consumer.pending) EBB_TRY(send(sink, Owned{id}));
  }
  return {};
}

}  // namespace

Status write_elements(const Stream& stream, EntrySink& sink) {
  Status status;
  stream.for_each_block([&](StreamId base, const StreamBlock& block) {
    if (status) status = stream_part::send(sink, stream_part::BlockPart{base}, block.bytes());
  });
  EBB_TRY(status);
  const stream_part::Totals totals{.length = stream.size(),
                                   .first_id = stream.first_id(),
                                   .last_id = stream.history().last_id,
                                   .max_deleted_id = stream.history().max_deleted_id,
                                   .entries_added = stream.history().entries_added,
                                   .group_count = stream.groups().size()};
  EBB_TRY(stream_part::send(sink, totals));
  for (const auto& [name, group] : stream.groups()) EBB_TRY(write_group(name, group, sink));
  return {};
}

class StreamBuilder::Adder {
 public:
  Adder(StreamBuilder& builder, Stream& stream) : builder_(builder), stream_(stream) {}

  Status operator()(const stream_part::BlockPart& block, std::string_view bytes) const {
    const DataHeapScope data_heap;
    stream_.append_block(block.base, StreamBlock::copy_of(bytes));
    return {};
  }

  Status operator()(const stream_part::Totals& totals, std::string_view /*bytes*/) const {
    stream_.set_history({totals.last_id, totals.max_deleted_id, totals.entries_added});
    return {};
  }

  Status operator()(const stream_part::GroupPart& group, std::string_view name) const {
    builder_.group_ = name;
    std::optional<int64_t> entries_read;
    if (group.entries_read >= 0) entries_read = group.entries_read;
    if (group.entries_read == stream_part::GroupPart::kNotStored) {
      entries_read = stream_.entries_up_to(group.last_delivered);
    }
    if (stream_.add_group(name, group.last_delivered, entries_read)) return {};
    return failure("two groups have the same name");
  }

  Status operator()(const stream_part::PendingPart& pending, std::string_view /*bytes*/) const {
    return edit("an entry is pending twice", [&](ConsumerGroup& group) {
      if (group.find_pending(pending.id) != nullptr) return false;
      group.assign(pending.id, {nullptr, pending.delivered, pending.deliveries});
      return true;
    });
  }

  Status operator()(const stream_part::Consumers& /*count*/, std::string_view /*bytes*/) const {
    return {};
  }

  Status operator()(const stream_part::ConsumerPart& consumer, std::string_view name) const {
    builder_.consumer_ = name;
    return edit("two consumers have the same name", [&](ConsumerGroup& group) {
      ConsumerGroup::Consumer* const added = group.add_consumer(name, consumer.seen);
      if (added == nullptr) return false;
      if (consumer.active_millis >= 0) added->active = unix_time(consumer.active_millis);
      return true;
    });
  }

  Status operator()(const stream_part::Owned& owned, std::string_view /*bytes*/) const {
    return edit("a consumer has an entry that is not pending for it", [&](ConsumerGroup& group) {
      const ConsumerGroup::Delivery* const delivery = group.find_pending(owned.id);
      if (delivery == nullptr || delivery->owner != nullptr) return false;
      group.assign(owned.id,
                   {group.find_consumer(builder_.consumer_), delivery->time, delivery->count});
      return true;
    });
  }

 private:
  Status edit(std::string_view complaint, absl::FunctionRef<bool(ConsumerGroup&)> change) const {
    if (stream_.edit_group(builder_.group_, change) > 0) return {};
    return failure("{}", complaint);
  }

  StreamBuilder& builder_;
  Stream& stream_;
};

Status StreamBuilder::add(Stream& stream, const Element& element) {
  return stream_part::receive(element, Adder(*this, stream));
}

}  // namespace ebb
