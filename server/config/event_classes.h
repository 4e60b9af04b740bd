#pragma once

#include <cstdint>
#include <initializer_list>

namespace ebb {

// What a letter of `notify-keyspace-events` turns on.
enum class EventClass : uint16_t {
  // The two families of channels. Nothing is published unless one of them is on.
  kKeyspace = 1 << 0,  // K
  kKeyevent = 1 << 1,  // E

  kGeneric = 1 << 2,    // g
  kString = 1 << 3,     // $
  kList = 1 << 4,       // l
  kSet = 1 << 5,        // s
  kHash = 1 << 6,       // h
  kSortedSet = 1 << 7,  // z
  kExpired = 1 << 8,    // x
  kEvicted = 1 << 9,    // e
  kStream = 1 << 10,    // t
  kModule = 1 << 11,    // d
  kKeyMiss = 1 << 12,   // m
  kNewKey = 1 << 13,    // n
};

// A set of event classes, as a bit mask.
class EventClasses {
 public:
  constexpr EventClasses() = default;
  constexpr EventClasses(std::initializer_list<EventClass> members) {
    for (const EventClass member : members) {
      add(member);
    }
  }

  constexpr void add(EventClass member) { bits_ |= static_cast<uint16_t>(member); }
  constexpr bool contains(EventClass member) const {
    return (bits_ & static_cast<uint16_t>(member)) != 0;
  }
  constexpr bool empty() const { return bits_ == 0; }

  bool operator==(const EventClasses&) const = default;

 private:
  uint16_t bits_ = 0;
};

}  // namespace ebb
