// SORT and SORT_RO.
//
// SORT with STORE is logged as it was sent. That is safe because its result never depends on a
// table's order or a locale, and because a due key that a pattern reaches is deleted, and that
// deletion logged, first.

#include <algorithm>
#include <string>
#include <vector>

#include "server/commands/collections/common.h"
#include "server/commands/collections/index_range.h"
#include "server/commands/collections/live_view.h"
#include "server/dispatch/permissions.h"
#include "server/values/elements.h"

namespace ebb {
namespace {

struct SortRequest {
  std::optional<std::string_view> by;
  std::vector<std::string_view> gets;
  std::optional<std::string_view> destination;
  int64_t offset = 0;
  int64_t limit = -1;  // none if negative
  bool descending = false;
  bool alphabetic = false;
  bool keeps_order = false;
};

struct SortItem {
  std::string element;
  double number = 0;
  std::optional<std::string_view> by_value;
};

Result<SortRequest> sort_request_from(Arguments words, bool may_store) {
  SortRequest request;
  for (Options options(words); !options.done();) {
    if (options.accept("asc")) {
      request.descending = false;
    } else if (options.accept("desc")) {
      request.descending = true;
    } else if (options.accept("alpha")) {
      request.alphabetic = true;
    } else if (options.accept("limit", 2)) {
      request.offset = EBB_TRY(integer_from(options.next()));
      request.limit = EBB_TRY(integer_from(options.next()));
    } else if (may_store && options.accept("store", 1)) {
      request.destination = options.next();
    } else if (options.accept("by", 1)) {
      request.by = options.next();
      request.keeps_order |= !request.by->contains('*');
    } else if (options.accept("get", 1)) {
      request.gets.push_back(options.next());
    } else {
      return syntax_error();
    }
  }
  return request;
}

// "#" is the element. Otherwise the element replaces the first star, which gives a string's key,
// or, if "->field" follows, a hash's.
std::optional<std::string_view> follow_pattern(Call& call, std::string_view pattern,
                                               std::string_view element) {
  if (pattern == "#") return element;
  const size_t star = pattern.find('*');
  if (star == std::string_view::npos) return {};
  std::string_view suffix = pattern.substr(star + 1);
  std::string_view field;
  if (const size_t arrow = suffix.find("->");
      arrow != std::string_view::npos && arrow + 2 < suffix.size()) {
    field = suffix.substr(arrow + 2);
    suffix = suffix.substr(0, arrow);
  }
  const Entry* const entry =
      call.find(std::string(pattern.substr(0, star)).append(element).append(suffix));
  if (entry == nullptr ||
      entry->type() != (field.empty() ? ValueType::kString : ValueType::kHash)) {
    return {};
  }
  return field.empty() ? entry->string() : expire_all_and_read<Hash>(call, *entry).find(field);
}

IndexRange sort_window(const SortRequest& request, size_t size) {
  const size_t first = std::min<size_t>(std::max<int64_t>(request.offset, 0), size);
  return {first, request.limit < 0 ? size - first : std::min<size_t>(request.limit, size - first)};
}

// The elements in `window`, which counts from the end where `direction` starts. A set has no ends.
std::vector<SortItem> gather_items(const Entry& entry, IndexRange window, Direction direction) {
  std::vector<SortItem> items;
  if (window.count == 0) return items;
  items.reserve(window.count);
  const auto add = [&](std::string_view element) { items.push_back({std::string(element)}); };
  const bool forward = direction == Direction::kForward;
  const size_t from_the_back = entry.element_count() - window.first;
  if (entry.type() == ValueType::kList) {
    entry.as<List>().walk(forward ? window.first : from_the_back - 1, direction, [&](auto item) {
      add(item);
      return items.size() < window.count;
    });
  } else if (entry.type() == ValueType::kSortedSet) {
    entry.as<SortedSet>().walk(forward ? window.first : from_the_back - window.count, window.count,
                               direction, [&](auto member, double) { add(member); });
  } else {
    size_t index = 0;
    entry.as<Set>().for_each([&](std::string_view member) {
      if (index++ >= window.first && items.size() < window.count) add(member);
    });
  }
  return items;
}

Status weigh_items(Call& call, const SortRequest& request, std::vector<SortItem>& items) {
  bool all_numbers = true;
  for (SortItem& item : items) {
    if (request.by) item.by_value = follow_pattern(call, *request.by, item.element);
    if (request.alphabetic || (request.by && !item.by_value)) continue;
    const auto number = parse_loose_double(item.by_value.value_or(item.element), OutOfRange::kFail);
    all_numbers &= number.has_value();
    item.number = number.value_or(0);
  }
  if (!all_numbers) return failure("ERR One or more scores can't be converted into double");
  return {};
}

// Elements with equal text under BY and ALPHA stay in their order if they have one.
void order_items(const SortRequest& request, bool unordered_source, std::vector<SortItem>& items) {
  const auto ascending = [&](const SortItem& left, const SortItem& right) {
    if (left.number != right.number) return left.number < right.number;
    if (request.alphabetic && request.by) {
      if (left.by_value != right.by_value || !unordered_source) {
        return left.by_value < right.by_value;
      }
    }
    return left.element < right.element;
  };
  std::ranges::stable_sort(items, [&](const SortItem& left, const SortItem& right) {
    return request.descending ? ascending(right, left) : ascending(left, right);
  });
}

Result<std::vector<SortItem>> sorted_items(Call& call, SortRequest request, const Entry& entry) {
  const bool is_set = entry.type() == ValueType::kSet;
  if (!is_set && entry.type() != ValueType::kList && entry.type() != ValueType::kSortedSet) {
    return wrong_type();
  }
  const size_t size = entry.element_count();
  const IndexRange window = sort_window(request, size);
  if (request.keeps_order) {
    if (!is_set || (!request.destination && call.origin() != Call::Origin::kScript)) {
      return gather_items(entry, window,
                          request.descending ? Direction::kBackward : Direction::kForward);
    }
    // A set's order differs from one server to the next, so it is not stored or scripted.
    request.by.reset();
    request.alphabetic = true;
  }
  std::vector<SortItem> items = gather_items(entry, {0, size}, Direction::kForward);
  EBB_TRY(weigh_items(call, request, items));
  order_items(request, is_set, items);
  items.resize(window.first + window.count);
  items.erase(items.begin(), items.begin() + static_cast<ptrdiff_t>(window.first));
  return items;
}

// A pattern can reach any key, so the user must be allowed to read them all.
Status check_pattern_access(const Call& call, const SortRequest& request) {
  const bool weighs_by_keys = request.by && request.by->contains('*');
  if (!weighs_by_keys && request.gets.empty()) return {};
  if (may_read_any_key(call.client(), call.command(), call.from(0))) return {};
  return failure("ERR {} option of SORT denied due to insufficient ACL permissions.",
                 weighs_by_keys ? "BY" : "GET");
}

Status sort_elements(Call& call) {
  SortRequest request = EBB_TRY(sort_request_from(call.from(2), call.command().has(kWrite)));
  EBB_TRY(check_pattern_access(call, request));
  std::vector<SortItem> items;
  if (const Entry* const entry = call.find(call[1])) {
    items = EBB_TRY(sorted_items(call, request, *entry));
  }
  if (request.gets.empty()) request.gets.emplace_back("#");

  List stored;
  if (!request.destination) call.reply().array(items.size() * request.gets.size());
  for (const SortItem& item : items) {
    for (const std::string_view pattern : request.gets) {
      const auto value = follow_pattern(call, pattern, item.element);
      request.destination ? stored.push(ListEnd::kTail, value.value_or(""), call.limits())
                          : call.reply().bulk_or_null(value);
    }
  }
  if (!request.destination) return {};
  return store_result(call, *request.destination, std::move(stored),
                      {EventClass::kList, "sortstore"});
}

size_t find_sort_destination(Arguments words) {
  size_t index = 0;
  for (Options options(words.subspan(2)); !options.done(); options.next()) {
    if (options.accept("store", 1)) {
      index = words.size() - options.rest().size();
    } else if (options.accept("limit", 2)) {
      options.next();
    } else if (!options.accept("by", 1)) {
      options.accept("get", 1);
    }
  }
  return index;
}

}  // namespace

CommandGroup sort_commands() {
  // BY and GET read keys that no word of the request names.
  constexpr KeySpec kPatternKeys = key_found_by([](Arguments) { return size_t{0}; }, kReads);
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"sort", -2, kWrite | kDenyOom | kDangerous,
       {key_at(1, kReads), kPatternKeys, key_found_by(find_sort_destination, kOverwrites)},
       sort_elements,
       "key [BY pattern] [LIMIT offset count] [GET pattern ...] [ASC | DESC] [ALPHA] "
       "[STORE destination]",
       "Sorts a list, set or sorted set, and replies with the result or stores it."},
      {"sort_ro", -2, kReadOnly | kDangerous, {key_at(1, kReads), kPatternKeys}, sort_elements,
       "key [BY pattern] [LIMIT offset count] [GET pattern ...] [ASC | DESC] [ALPHA]",
       "SORT without STORE, which replicas accept."},
  };
  // clang-format on
  return {"generic", kRows};
}

}  // namespace ebb
