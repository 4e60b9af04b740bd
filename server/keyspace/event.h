#pragma once

#include <cstdint>
#include <string_view>

#include "server/config/event_classes.h"

namespace ebb {

class Database;

// A keyspace notification, such as {EventClass::kList, "lpush"}. One with no name is not sent.
struct Event {
  EventClass kind = EventClass::kGeneric;
  std::string_view name;
};

inline constexpr Event kNoEvent;
inline constexpr Event kDelEvent{EventClass::kGeneric, "del"};
inline constexpr Event kExpiredEvent{EventClass::kExpired, "expired"};

// What clients need to hear of the keyspace. The calls come in the middle of a change, so they
// must not touch the keyspace themselves.
class KeyspaceObserver {
 public:
  virtual ~KeyspaceObserver() = default;

  virtual void key_changed(uint32_t database, std::string_view key, bool exists) = 0;
  // An expiry or an eviction calls this in place of `key_changed`.
  virtual void key_dropped(uint32_t database, std::string_view key) = 0;
  // This is called once for each flush or swap, however many databases it replaced.
  virtual void keys_replaced() = 0;
  // This is called for each database that a flush or a swap has replaced.
  virtual void database_replaced(uint32_t database, const Database& before,
                                 const Database& after) = 0;
  // This is called only for the classes that `notify-keyspace-events` turns on.
  virtual void notify(Event event, uint32_t database, std::string_view key) = 0;
};

}  // namespace ebb
