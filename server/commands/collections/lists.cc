// Lists: pushing, reading, and changing the middle. Popping is in list_pops.cc.

#include <cstdlib>

#include "server/base/words.h"
#include "server/commands/collections/common.h"
#include "server/commands/collections/index_range.h"
#include "server/values/list.h"

namespace ebb {
namespace {

enum class IfAbsent : bool { kCreate, kSkip };

template <ListEnd kEnd, IfAbsent kIfAbsent>
Status push_items(Call& call) {
  WriteKey key = EBB_TRY(call.write<List>(call[1]));
  size_t size = 0;
  if (kIfAbsent == IfAbsent::kCreate || key.exists()) {
    key.edit<List>({EventClass::kList, kEnd == ListEnd::kHead ? "lpush" : "rpush"},
                   [&](List& list) {
                     for (const auto item : call.from(2)) list.push(kEnd, item, call.limits());
                     size = list.size();
                     return call.size() - 2;
                   });
  }
  call.reply().count(size);
  return {};
}

Status lindex(Call& call) {
  const List* const list = EBB_TRY(call.read<List>(call[1]));
  std::optional<size_t> index;
  if (list != nullptr) index = index_within(list->size(), EBB_TRY(integer_from(call[2])));
  index ? call.reply().bulk(list->at(*index)) : call.reply().null();
  return {};
}

Status lrange(Call& call) {
  const int64_t start = EBB_TRY(integer_from(call[2]));
  const int64_t stop = EBB_TRY(integer_from(call[3]));
  const List* const list = EBB_TRY(call.read<List>(call[1]));
  IndexRange range = range_within(list != nullptr ? list->size() : 0, start, stop);
  const Reply reply = call.reply();
  reply.array(range.count);
  if (range.count == 0) return {};
  list->walk(range.first, Direction::kForward, [&](std::string_view item) {
    reply.bulk(item);
    return --range.count > 0;
  });
  return {};
}

struct ItemSearch {
  int64_t rank = 1;  // which match comes first; if negative, counted from the tail
  std::optional<size_t> count;
  size_t most_compared = 0;  // as with `count`, 0 means no limit
};

Result<ItemSearch> item_search_from(Arguments words) {
  ItemSearch search;
  for (Options options(words); !options.done();) {
    if (options.accept("rank", 1)) {
      search.rank = EBB_TRY(integer_between(options.next(), -kLargestInteger, kLargestInteger));
      if (search.rank == 0) {
        return failure(
            "ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... "
            "or use negative to start from the end of the list");
      }
    } else if (options.accept("count", 1)) {
      search.count = EBB_TRY(count_from(options.next(), "ERR COUNT can't be negative"));
    } else if (options.accept("maxlen", 1)) {
      search.most_compared = EBB_TRY(count_from(options.next(), "ERR MAXLEN can't be negative"));
    } else {
      return syntax_error();
    }
  }
  return search;
}

std::vector<size_t> positions_of(std::string_view wanted, const List* list, ItemSearch search) {
  std::vector<size_t> positions;
  if (list == nullptr) return positions;
  const bool forward = search.rank > 0;
  const size_t last = list->size() - 1;
  int64_t to_skip = std::abs(search.rank) - 1;
  size_t compared = 0;
  list->walk(forward ? 0 : last, forward ? Direction::kForward : Direction::kBackward,
             [&](std::string_view item) {
               if (item == wanted && to_skip-- <= 0) {
                 positions.push_back(forward ? compared : last - compared);
                 if (positions.size() == search.count.value_or(1)) return false;
               }
               return ++compared != search.most_compared;
             });
  return positions;
}

Status lpos(Call& call) {
  const ItemSearch search = EBB_TRY(item_search_from(call.from(3)));
  const auto positions = positions_of(call[2], EBB_TRY(call.read<List>(call[1])), search);
  if (search.count) {
    call.reply().array(positions.size());
  } else if (positions.empty()) {
    call.reply().null();
  }
  for (const size_t position : positions) call.reply().count(position);
  return {};
}

Status linsert(Call& call) {
  const bool after = same_word(call[2], "after");
  if (!after && !same_word(call[2], "before")) return syntax_error();
  WriteKey key = EBB_TRY(call.write<List>(call[1]));
  const auto pivots = positions_of(call[3], key.value<List>(), {});
  if (pivots.empty()) {
    call.reply().integer(key.exists() ? -1 : 0);
    return {};
  }
  key.edit<List>({EventClass::kList, "linsert"}, [&](List& list) {
    list.insert(pivots.front() + (after ? 1 : 0), call[4], call.limits());
    return 1;
  });
  call.reply().count(key.value<List>()->size());
  return {};
}

Status lset(Call& call) {
  WriteKey key = EBB_TRY(call.write<List>(call[1]));
  if (!key.exists()) return no_such_key();
  const auto index = index_within(key.value<List>()->size(), EBB_TRY(integer_from(call[2])));
  if (!index) return failure("ERR index out of range");
  key.edit<List>({EventClass::kList, "lset"}, [&](List& list) {
    list.replace(*index, call[3], call.limits());
    return 1;
  });
  call.reply().ok();
  return {};
}

Status lrem(Call& call) {
  const int64_t count = EBB_TRY(integer_from(call[2]));
  const size_t most = count == 0 ? SIZE_MAX : count > 0 ? count : 0 - static_cast<size_t>(count);
  const Direction direction = count < 0 ? Direction::kBackward : Direction::kForward;
  WriteKey key = EBB_TRY(call.write<List>(call[1]));
  call.reply().count(key.edit<List>({EventClass::kList, "lrem"}, [&](List& list) {
    return list.remove(call[3], most, direction, call.limits());
  }));
  return {};
}

Status ltrim(Call& call) {
  constexpr Event kTrimmed{EventClass::kList, "ltrim"};
  const int64_t start = EBB_TRY(integer_from(call[2]));
  const int64_t stop = EBB_TRY(integer_from(call[3]));
  WriteKey key = EBB_TRY(call.write<List>(call[1]));
  const size_t dropped = key.edit<List>(kTrimmed, [&](List& list) {
    const size_t size = list.size();
    const IndexRange kept = range_within(size, start, stop);
    list.drop(ListEnd::kHead, kept.first, call.limits());
    list.drop(ListEnd::kTail, list.size() - kept.count, call.limits());
    return size - kept.count;
  });
  // Redis announces a trim that dropped nothing too.
  if (dropped == 0 && key.exists()) key.notify(kTrimmed);
  call.reply().ok();
  return {};
}

}  // namespace

CommandGroup list_commands() {
  constexpr CommandFlags kPush = kWrite | kDenyOom | kFast;
  constexpr std::string_view kItems = "key element [element ...]";
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"lpush", -3, kPush, {key_at(1, kInserts)}, push_items<ListEnd::kHead, IfAbsent::kCreate>,
       kItems, "Adds elements at the head of a list."},
      {"rpush", -3, kPush, {key_at(1, kInserts)}, push_items<ListEnd::kTail, IfAbsent::kCreate>,
       kItems, "Adds elements at the tail of a list."},
      {"lpushx", -3, kPush, {key_at(1, kInserts)}, push_items<ListEnd::kHead, IfAbsent::kSkip>,
       kItems, "Adds elements at the head of a list that exists."},
      {"rpushx", -3, kPush, {key_at(1, kInserts)}, push_items<ListEnd::kTail, IfAbsent::kSkip>,
       kItems, "Adds elements at the tail of a list that exists."},
      {"llen", 2, kReadOnly | kFast, {key_at(1, kInspects)}, count_elements<List>, "key",
       "Counts a list's elements."},
      {"lindex", 3, kReadOnly, {key_at(1, kReads)}, lindex, "key index",
       "Reads the element at an index."},
      {"lrange", 4, kReadOnly, {key_at(1, kReads)}, lrange, "key start stop",
       "Reads the elements between two indexes."},
      {"lpos", -3, kReadOnly, {key_at(1, kReads)}, lpos,
       "key element [RANK rank] [COUNT num-matches] [MAXLEN len]",
       "Finds where an element stands in a list."},
      {"linsert", 5, kWrite | kDenyOom, {key_at(1, kInserts)}, linsert,
       "key <BEFORE | AFTER> pivot element", "Adds an element next to another."},
      {"lset", 4, kWrite | kDenyOom, {key_at(1, kUpdates)}, lset, "key index element",
       "Replaces the element at an index."},
      {"lrem", 4, kWrite, {key_at(1, kDeletesFrom)}, lrem, "key count element",
       "Removes occurrences of an element."},
      {"ltrim", 4, kWrite, {key_at(1, kDeletesFrom)}, ltrim, "key start stop",
       "Keeps only the elements between two indexes."},
  };
  // clang-format on
  return {"list", kRows};
}

}  // namespace ebb
