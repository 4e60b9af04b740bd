#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "server/keyspace/keyspace.h"
#include "server/protocol/request.h"

namespace ebb {

inline constexpr Event kHexpiredEvent{EventClass::kHash, "hexpired"};

bool has_field_deadlines(const Keyspace& keyspace);

// Deletes the due fields of one database's hashes, and logs that as HDEL. It is a cheap handle.
//
// However many fields are due at once, no step needs to delete them all: those left stay hidden.
// A hash whose fields are all due counts as an expired key, so a lookup never returns one.
class FieldExpiry {
 public:
  FieldExpiry(Keyspace& keyspace, uint32_t database) : keyspace_(keyspace), database_(database) {}

  // How many fields clients must be told are absent. The hash must have deadlines.
  size_t count_hidden(const Hash& hash) const;

  // These three take a hash with deadlines that a lookup has just returned, which stays where it
  // is. They do nothing where due keys are not deleted.

  // Deletes a bounded number, unless that would mean waiting for a snapshot.
  void expire_batch(const Entry& entry);
  // Deletes those that are due among every `step`th of `words`.
  void expire_named(const Entry& entry, Arguments words, size_t step);
  void expire_all(const Entry& entry);

  // For the periodic cycle: a bounded share of what was due at `time`. Returns whether more may be
  // left. It passes over the hashes that a snapshot is reading.
  bool expire_some(UnixTime time);

  // For the keyspace: deletes a hash whose fields are all due.
  void expire_whole(Entry* entry);
  // Counts and notifies the fields of such a hash, when it is deleted as one key.
  void announce_whole(const Entry& entry);

 private:
  bool deletes() const { return keyspace_.due_keys() == DueKeys::kDelete; }
  bool is_lent(const Entry& entry) const;
  // Returns how many it deleted.
  size_t erase_earliest(const Entry& entry);
  void erase(const Entry& entry, const std::vector<std::string>& fields);

  Keyspace& keyspace_;
  uint32_t database_;
};

}  // namespace ebb
