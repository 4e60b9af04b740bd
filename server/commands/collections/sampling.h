#pragma once

#include <absl/container/flat_hash_set.h>

#include <cstdlib>
#include <string_view>
#include <type_traits>

#include "server/base/words.h"
#include "server/commands/collections/common.h"
#include "server/commands/collections/element_reply.h"
#include "server/dispatch/call.h"

// Random elements of a Set, Hash or SortedSet.
namespace ebb {

// A negative count asks for a reply whose size has nothing to do with the data. It is held to this
// many elements, and to `proto-max-bulk-len` bytes of them.
inline constexpr size_t kMostRepeatedPicks = 10'000'000;

// Visits `count` different elements, no more than there are, with every choice equally likely.
template <typename T, typename Visit>
void sample_distinct(const T& collection, size_t count, Random& random, Visit visit) {
  if (count == 1) {
    collection.pick(random, visit);
  } else if (collection.is_compact() || count > collection.size() / 8) {
    size_t unseen = collection.size();
    collection.for_each([&](std::string_view name, auto... detail) {
      if (random.below(unseen--) >= count) return;
      --count;
      visit(name, detail...);
    });
  } else {
    absl::flat_hash_set<std::string_view> taken;
    while (taken.size() < count) {
      collection.pick(random, [&](std::string_view name, auto... detail) {
        if (taken.insert(name).second) visit(name, detail...);
      });
    }
  }
}

template <typename T>
Status reply_repeated_picks(Call& call, const T& collection, size_t count, bool paired) {
  if (count > kMostRepeatedPicks) {
    return failure("ERR value is out of range, a negative count must be at least -{}",
                   kMostRepeatedPicks);
  }
  // Each pick from a compact collection reads through it.
  if (collection.is_compact() && count > 1000) {
    auto large = collection.clone();
    large.enlarge(call.limits().hash_seed);
    return reply_repeated_picks(call, large, count, paired);
  }

  const size_t most_bytes = call.settings().proto_max_bulk_len;
  if (count > most_bytes / collection.memory_bytes()) {
    Random rehearsal = call.random();  // makes the same picks
    size_t bytes = 0;
    for (size_t picked = 0; picked < count && bytes <= most_bytes; ++picked) {
      collection.pick(rehearsal, [&](std::string_view name, [[maybe_unused]] auto... detail) {
        bytes += name.size();
        if constexpr (kTypeOf<T> == ValueType::kHash) bytes += paired ? (detail.size() + ...) : 0;
      });
    }
    if (bytes > most_bytes) {
      return failure("ERR value is out of range, the reply would exceed proto-max-bulk-len");
    }
  }
  const ElementReply elements(call.reply(), count, paired);
  for (size_t picked = 0; picked < count; ++picked) collection.pick(call.random(), elements);
  return {};
}

// SRANDMEMBER, HRANDFIELD and ZRANDMEMBER. `pair_option` is the word that asks for pairs, if any.
template <typename T>
Status reply_random_elements(Call& call, std::string_view pair_option) {
  if (call.size() == 2) {
    const auto collection = EBB_TRY(read_collection<T>(call));
    if (!collection) {
      call.reply().null();
    } else {
      collection->pick(call.random(),
                       [&](std::string_view name, auto...) { call.reply().bulk(name); });
    }
    return {};
  }

  const bool paired = call.size() > 3;
  if (paired && pair_option.empty()) return syntax_error();
  const int64_t count = EBB_TRY(integer_between(call[2], -kLargestInteger, kLargestInteger));
  if (paired && (call.size() > 4 || !same_word(call[3], pair_option))) return syntax_error();
  if (paired && std::abs(count) > kLargestInteger / 2) return failure("ERR value is out of range");

  const auto collection = EBB_TRY(read_collection<T>(call));
  if (!collection) {
    call.reply().array(0);
    return {};
  }
  if (count < 0) return reply_repeated_picks(call, *collection, -count, paired);
  const size_t distinct = std::min<size_t>(count, collection->size());
  sample_distinct(*collection, distinct, call.random(),
                  ElementReply(call.reply(), distinct, paired));
  return {};
}

}  // namespace ebb
