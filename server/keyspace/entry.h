#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <string_view>

#include "persistence/common/clock.h"
#include "persistence/dataset/entry_sink.h"
#include "server/keyspace/value_types.h"

namespace ebb {

using Deadline = std::optional<UnixTime>;

// A key with its value, in one allocation:
//
//   header (8 bytes) | deadline? | value handle? | key size, if long? | key | short string?
//
// A short string follows the key. Any other value is one word, the handle, that owns the rest.
class alignas(8) Entry {
 public:
  static constexpr size_t kLongestInlineString = 1024;

  static Entry* with_string(std::string_view key, std::string_view value, Deadline deadline);
  // The caller must construct a value of `type` at `handle()`.
  static Entry* with_handle(std::string_view key, ValueType type, Deadline deadline);
  // Moves the value, usage and snapshot mark of `entry` into a new entry. Free the old one with
  // `release_moved`.
  static Entry* relocate(const Entry& entry, std::string_view key, Deadline deadline);
  // Frees the entry and its value.
  static void destroy(Entry* entry);
  // Frees only the entry.
  static void release_moved(Entry* entry);

  std::string_view key() const {
    const char* const start = bytes() + key_offset();
    if (key_size_ != kLongKey) [[likely]] {
      return {start, key_size_};
    }
    size_t size = 0;
    std::memcpy(&size, start, sizeof size);
    return {start + sizeof size, size};
  }

  ValueType type() const { return static_cast<ValueType>(type_); }
  bool has_deadline() const { return has_deadline_; }
  Deadline deadline() const { return has_deadline_ ? Deadline(*deadline_slot()) : std::nullopt; }
  bool is_due(UnixTime now) const { return has_deadline_ && now > *deadline_slot(); }

  // The type must be T's. A short string has no String: use `string`.
  template <typename T>
  const T& as() const {
    return *static_cast<const T*>(handle());
  }

  // Null unless the value is a collection in which a member has a deadline.
  const MemberDeadlines* member_deadlines() const {
    const auto of_value = [this]<typename Row>(Row) -> const MemberDeadlines* {
      if constexpr (MemberDeadlinesRow<Row>) return as<typename Row::Value>().deadlines();
      return nullptr;
    };
    // Every lookup comes here. With no check for an unknown type, this is one comparison.
    return visit_type(type(), of_value, []() -> const MemberDeadlines* { return nullptr; });
  }
  Deadline first_member_deadline() const {
    const MemberDeadlines* const deadlines = member_deadlines();
    return deadlines != nullptr ? Deadline(deadlines->first()) : std::nullopt;
  }
  // Whether the key is due, or is a collection whose members are all due.
  bool is_gone(UnixTime now) const {
    if (is_due(now)) return true;
    const MemberDeadlines* const deadlines = member_deadlines();
    return deadlines != nullptr && deadlines->count_due(now) == element_count();
  }

  // The type must be kString.
  std::string_view string() const {
    return inline_ ? std::string_view(key().end(), inline_size_) : as<String>().view();
  }

  // What OBJECT ENCODING answers.
  std::string_view encoding_name() const;
  // The entry's allocation and all that its value owns.
  size_t memory_bytes() const;
  // As in EntryHeader: a collection's members, a stream's blocks, or 1 for a string.
  size_t element_count() const;

  // The rest is for the keyspace.

  bool is_inline() const { return inline_; }
  const void* handle() const { return bytes() + sizeof(Entry) * (1 + has_deadline_); }
  void* handle() { return const_cast<void*>(static_cast<const Entry*>(this)->handle()); }
  // Replaces a short string where it is, if the new one needs an allocation of the same size.
  bool overwrite_string(std::string_view value);
  // The entry must already have a deadline.
  void move_deadline(UnixTime deadline) { *const_cast<UnixTime*>(deadline_slot()) = deadline; }

  uint32_t usage : 24 = 0;  // as UsageClock defines it
  // This differs from the keyspace's mark while a running snapshot has yet to visit the entry.
  bool snapshot_mark : 1 = false;
  // A snapshot's thread may be reading the value, so it must not change or move.
  bool pinned : 1 = false;

 private:
  static constexpr uint16_t kLongKey = 0xffff;

  static Entry* create(std::string_view key, ValueType type, Deadline deadline,
                       std::optional<std::string_view> inline_value);

  const char* bytes() const { return reinterpret_cast<const char*>(this); }
  const UnixTime* deadline_slot() const { return reinterpret_cast<const UnixTime*>(this + 1); }
  size_t key_offset() const { return sizeof(Entry) * (size_t{2} + has_deadline_ - inline_); }
  size_t own_bytes() const { return static_cast<size_t>(key().end() - bytes()) + inline_size_; }

  uint8_t type_ : kValueTypeBits = 0;
  bool has_deadline_ : 1 = false;
  bool inline_ : 1 = false;
  uint16_t key_size_ = 0;
  uint16_t inline_size_ = 0;
};

static_assert(sizeof(Entry) == 8);

struct EntryDeleter {
  void operator()(Entry* entry) const { Entry::destroy(entry); }
};
// An entry that is in no database.
using OwnedEntry = std::unique_ptr<Entry, EntryDeleter>;

}  // namespace ebb
