#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/btree_set.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "persistence/common/clock.h"
#include "persistence/dataset/stream_id.h"

namespace ebb {

// Counters stop at the largest value that a logged command can state.
constexpr int64_t one_more(int64_t counter) {
  return counter == INT64_MAX ? counter : counter + 1;
}

// How far a group has read a stream, and which of its consumers has yet to acknowledge what.
class ConsumerGroup {
 public:
  struct Consumer {
    std::string_view name;
    UnixTime seen;                   // when it last tried to read or claim
    std::optional<UnixTime> active;  // when it last got something
    absl::btree_set<StreamId> pending;
  };
  struct Delivery {
    Consumer* owner = nullptr;  // null only while the group is being loaded
    UnixTime time;
    int64_t count = 0;
  };
  // A std::map, since deliveries point into it.
  using Consumers = std::map<std::string, Consumer, std::less<>>;
  using Deliveries = absl::btree_map<StreamId, Delivery>;

  ConsumerGroup() = default;
  ConsumerGroup(const ConsumerGroup& other);
  ConsumerGroup& operator=(const ConsumerGroup&) = delete;

  const Consumers& consumers() const { return consumers_; }
  const Deliveries& pending() const { return pending_; }
  size_t memory_bytes() const;

  // These give null if there is none. A delivery lasts until the next change.
  const Consumer* find_consumer(std::string_view name) const;
  Consumer* find_consumer(std::string_view name);
  const Delivery* find_pending(StreamId id) const;

  // Null if the name is taken.
  Consumer* add_consumer(std::string_view name, UnixTime now);
  // Its pending entries go with it. It must exist.
  void remove_consumer(std::string_view name);

  // Makes an entry pending, taking it from whoever had it.
  void assign(StreamId id, const Delivery& delivery);
  bool acknowledge(StreamId id);

  StreamId last_delivered;
  // How many of all the entries ever added lie at or before `last_delivered`, if that is known.
  std::optional<int64_t> entries_read;

 private:
  Consumers consumers_;
  Deliveries pending_;
  size_t name_bytes_ = 0;
};

}  // namespace ebb
