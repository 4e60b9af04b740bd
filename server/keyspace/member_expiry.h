#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "server/keyspace/keyspace.h"
#include "server/protocol/request.h"

namespace ebb {

// Whether any collection in any database has a member with a deadline.
bool has_member_deadlines(const Keyspace& keyspace);

// Expires the members of one database's collections, for every type that has member deadlines. The
// type's row says which command the deletions are logged as. This object is only a cheap handle.
//
// However many members are due at once, no step needs to delete them all: the rest stay hidden. A
// collection whose members are all due counts as an expired key, so a lookup never returns one.
class MemberExpiry {
 public:
  MemberExpiry(Keyspace& keyspace, uint32_t database) : keyspace_(keyspace), database_(database) {}

  // How many members clients must be told are absent. They are those with the earliest deadlines.
  size_t count_hidden(const MemberDeadlines& deadlines) const;

  // These three take an entry that a lookup has just returned, which stays where it is. They do
  // nothing where due keys are not deleted, such as on a replica.

  // Deletes a bounded number of due members, unless that would mean waiting for a snapshot.
  void expire_batch(const Entry& entry);
  // Deletes the due members among every `step`th of `words`.
  void expire_named(const Entry& entry, Arguments words, size_t step);
  void expire_all(const Entry& entry);

  // Deletes a bounded share of what was due at `time`, for the periodic cycle, and returns whether
  // more may be left. It skips the collections that a snapshot has pinned.
  bool expire_some(UnixTime time);

  // Deletes a collection whose members are all due.
  void expire_whole(Entry* entry);
  // Counts such a collection's members as expired and sends the event, when it goes as one key.
  void announce_whole(const Entry& entry);

  // Applies the deletion of `members` from a log if it is an expiry, which it counts and notifies
  // as one. Returns how many members it deleted, which is zero if the deletion is a client's.
  size_t replay_expiry(WriteKey& key, Arguments members);

 private:
  bool deletes() const { return keyspace_.due_keys() == DueKeys::kDelete; }
  bool has_members_to_delete(const Entry& entry) const;
  bool is_pinned(const Entry& entry) const;
  // These return how many members they deleted.
  size_t erase_earliest(const Entry& entry);
  size_t log_and_erase(const Entry& entry, const std::vector<std::string>& members);
  size_t erase(WriteKey& key, Arguments members);

  Keyspace& keyspace_;
  uint32_t database_;
};

}  // namespace ebb
