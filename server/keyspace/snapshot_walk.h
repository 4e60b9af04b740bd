#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>
#include <unordered_set>
#include <vector>

#include "server/keyspace/keyspace.h"

namespace ebb {

class EntryBuffer;
class SnapshotChannel;

// The engine's side of a snapshot: the keyspace exactly as it was when this object was made, with
// no fork.
//
// Starting flips the keyspace's snapshot mark, which makes every entry unvisited. The walk, in
// short slices, sends each unvisited entry and marks it. A change to an unvisited entry sends it
// first, and new entries are created marked. If the writer gives up, the walk still marks the
// remaining entries, because the next snapshot needs them all to have the same mark.
class SnapshotWalk {
 public:
  // A keyspace has one walk at a time. Destroy it only when `done`, or along with the keyspace.
  SnapshotWalk(Keyspace& keyspace, SnapshotChannel& channel);
  ~SnapshotWalk();

  // Unpins what the writer has finished with, and walks one slice if the channel has room.
  // Returns whether it could go on at once; otherwise wait for the channel to progress.
  bool advance();
  bool done() const;

  // A write should wait for the channel to progress while either of these is true. A write that
  // does not wait is still correct, but memory grows or the engine stalls.

  // Whether too many copies are waiting for the writer.
  bool congested() const;
  // Whether the key's value is pinned. Asking sends an unvisited value, and prioritises a pinned
  // one.
  bool holds(uint32_t database, std::string_view key);

  // Saves an entry before it changes in place. If the value is large, this waits for the writer.
  void preserve(const Database& database, Entry* entry);
  // Saves an entry that was just removed from `database`. Returns whether the snapshot now owns it.
  bool keep_removed(const Database& database, Entry* entry);

 private:
  void send(const Database& database, Entry* entry);
  void send_buffer();
  void unpin_finished();

  Keyspace& keyspace_;
  SnapshotChannel& channel_;
  std::vector<std::shared_ptr<Database>> databases_;
  size_t next_database_ = 0;
  uint64_t cursor_ = 0;
  std::unique_ptr<EntryBuffer> buffer_;
  size_t bytes_sent_ = 0;
  size_t pinned_count_ = 0;
  std::unordered_set<Entry*> removed_;  // pinned entries whose keys were deleted
  const size_t queue_limit_;
};

}  // namespace ebb
