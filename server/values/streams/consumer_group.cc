#include "server/values/streams/consumer_group.h"

#include <utility>

#include "server/base/memory.h"

namespace ebb {
namespace {

// These sizes are estimates. IDs arrive in order, which fills B-tree nodes, and acknowledgements
// thin them out.
constexpr size_t kBytesPerDelivery =
    (sizeof(ConsumerGroup::Deliveries::value_type) + sizeof(StreamId)) * 5 / 4;
constexpr size_t kBytesPerConsumer =
    sizeof(ConsumerGroup::Consumers::value_type) + 4 * sizeof(void*);

}  // namespace

ConsumerGroup::ConsumerGroup(const ConsumerGroup& other)
    : last_delivered(other.last_delivered),
      entries_read(other.entries_read),
      consumers_(other.consumers_),
      pending_(other.pending_),
      name_bytes_(other.name_bytes_) {
  for (auto& [name, consumer] : consumers_) {
    consumer.name = name;
    for (const StreamId id : consumer.pending) pending_.at(id).owner = &consumer;
  }
}

size_t ConsumerGroup::memory_bytes() const {
  return pending_.size() * kBytesPerDelivery + consumers_.size() * kBytesPerConsumer + name_bytes_;
}

const ConsumerGroup::Consumer* ConsumerGroup::find_consumer(std::string_view name) const {
  const auto found = consumers_.find(name);
  return found == consumers_.end() ? nullptr : &found->second;
}

ConsumerGroup::Consumer* ConsumerGroup::find_consumer(std::string_view name) {
  return const_cast<Consumer*>(std::as_const(*this).find_consumer(name));
}

const ConsumerGroup::Delivery* ConsumerGroup::find_pending(StreamId id) const {
  const auto found = pending_.find(id);
  return found == pending_.end() ? nullptr : &found->second;
}

ConsumerGroup::Consumer* ConsumerGroup::add_consumer(std::string_view name, UnixTime now) {
  const DataHeapScope data_heap;
  const auto [place, is_new] = consumers_.try_emplace(std::string(name));
  if (!is_new) return nullptr;
  name_bytes_ += name.size();
  place->second.name = place->first;
  place->second.seen = now;
  return &place->second;
}

void ConsumerGroup::remove_consumer(std::string_view name) {
  const auto found = consumers_.find(name);
  for (const StreamId id : found->second.pending) pending_.erase(id);
  name_bytes_ -= name.size();
  consumers_.erase(found);
}

void ConsumerGroup::assign(StreamId id, const Delivery& delivery) {
  const DataHeapScope data_heap;
  Delivery& present = pending_[id];
  if (present.owner != delivery.owner) {
    if (present.owner != nullptr) present.owner->pending.erase(id);
    delivery.owner->pending.insert(id);
  }
  present = delivery;
}

bool ConsumerGroup::acknowledge(StreamId id) {
  const auto found = pending_.find(id);
  if (found == pending_.end()) return false;
  found->second.owner->pending.erase(id);
  pending_.erase(found);
  return true;
}

}  // namespace ebb
