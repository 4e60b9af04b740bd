#pragma once

#include <string_view>

#include "server/base/numbers.h"
#include "server/commands/collections/live_view.h"
#include "server/commands/scan_options.h"
#include "server/dispatch/call.h"

// Handlers that are the same for several types of collection.
namespace ebb {

// The collection that is the command's first argument, as something that acts like a pointer.
template <typename T>
auto read_collection(Call& call) {
  if constexpr (HasMemberDeadlines<T>) {
    return read_live<T>(call);
  } else {
    return call.read<T>(call[1]);
  }
}

// LLEN, HLEN, SCARD and ZCARD.
template <typename T>
Status count_elements(Call& call) {
  const auto collection = EBB_TRY(read_collection<T>(call));
  call.reply().count(collection ? collection->size() : 0);
  return {};
}

// HDEL, SREM and ZREM.
template <typename T>
Status erase_elements(Call& call, Event event) {
  const Arguments members = call.from(2);
  size_t erased = 0;
  if constexpr (HasMemberDeadlines<T>) {
    WriteKey key = EBB_TRY(write_live<T>(call, members));
    if (call.origin() == Call::Origin::kLog) {
      erased = call.member_expiry().replay_expiry(key, members);
    }
    if (erased == 0) erased = key.erase_members<T>(members, event);
  } else {
    WriteKey key = EBB_TRY(call.write<T>(call[1]));
    erased = key.erase_members<T>(members, event);
  }
  call.reply().count(erased);
  return {};
}

// Ends a command that stores a new collection and replies with its size.
template <typename T>
Status store_result(Call& call, std::string_view key, T result, Event event) {
  call.reply().count(result.size());
  call.write_any(key).store(std::move(result), event);
  return {};
}

// HSCAN, SSCAN and ZSCAN.
template <typename T>
Status scan_elements(Call& call) {
  uint64_t cursor = EBB_TRY(cursor_from(call[2]));
  const auto collection = EBB_TRY(read_collection<T>(call));
  ScanReply page;
  if (!collection) {
    page.send(call.reply(), 0);
    return {};
  }
  const ScanOptions options = EBB_TRY(scan_options_from(call.from(3), ScanOf::kElements));
  cursor = collection->scan(cursor, options.count, [&](std::string_view name, auto... detail) {
    if (!options.matches(name)) return;
    page.add(name);
    if constexpr (kTypeOf<T> == ValueType::kSortedSet) {
      page.add(NumberText(detail...).view());
    } else {
      (page.add(detail), ...);
    }
  });
  page.send(call.reply(), cursor);
  return {};
}

}  // namespace ebb
