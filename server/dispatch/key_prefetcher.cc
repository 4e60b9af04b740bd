#include "server/dispatch/key_prefetcher.h"

#include <algorithm>
#include <utility>

#include "server/values/hash.h"
#include "server/values/set.h"
#include "server/values/sorted_set.h"

namespace ebb {
namespace {

const SlotTable* slots_within(const Entry& entry) {
  switch (entry.type()) {
    case ValueType::kHash:
      return entry.as<Hash>().slots();
    case ValueType::kSet:
      return entry.as<Set>().slots();
    case ValueType::kSortedSet:
      return entry.as<SortedSet>().slots();
    default:
      return nullptr;
  }
}

}  // namespace

void KeyPrefetcher::add_several(const KeySpec& keys, Arguments arguments) {
  const int64_t words = std::ssize(arguments);
  const int64_t last = keys.last < 0 ? words + keys.last : std::min<int64_t>(keys.last, words - 1);
  for (int64_t index = keys.first; index <= last; index += keys.step) add_key(arguments[index]);
}

void KeyPrefetcher::finish() {
  for (size_t index = keys_ - std::min(keys_, kLead); index < keys_; ++index) {
    table_.prefetch_node(hashes_[index % kLead]);
  }
  if (element_count_ > 1) fetch_elements();
}

void KeyPrefetcher::fetch_elements() const {
  std::array<std::pair<const SlotTable*, uint64_t>, kMostElements> begun;
  size_t count = 0;
  for (const PendingElement& element : std::span(elements_).first(element_count_)) {
    const Entry* const entry = table_.guess(element.key_hash);
    const SlotTable* const slots = entry != nullptr ? slots_within(*entry) : nullptr;
    if (slots == nullptr) continue;
    const uint64_t hash = hash_bytes({element.text, element.size}, slots->seed());
    slots->prefetch_slots(hash);
    begun[count++] = {slots, hash};
  }
  for (const auto& [slots, hash] : std::span(begun).first(count)) slots->prefetch_item(hash);
}

}  // namespace ebb
