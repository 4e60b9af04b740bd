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
// Starting flips the keyspace's stamp, which marks every entry as owed. The walk, in short slices,
// sends each owed entry and stamps it. A change to an owed entry sends it first, and new entries
// are born stamped. If the writer gives up, the walk still goes on to its end, only stamping, so
// that one bit is enough.
class SnapshotWalk {
 public:
  // One at a time. Destroy it only when `done`, or along with the keyspace.
  SnapshotWalk(Keyspace& keyspace, SnapshotChannel& channel);
  ~SnapshotWalk();

  // Takes back what the writer has finished with, and walks one slice if the channel has room.
  // Returns whether it could go on at once; otherwise wait for the channel to progress.
  bool advance();
  bool done() const;

  // A write should wait for the channel to progress while either of these holds. If it does not
  // wait, it is still correct, but memory grows or the engine stalls.
  bool congested() const;
  bool holds(uint32_t database, std::string_view key);

  // Before a change in place. It stalls if the value is large.
  void preserve(const Database& database, Entry* entry);
  // For an entry just taken out of `database`. Returns whether the snapshot now owns it.
  bool keep_removed(const Database& database, Entry* entry);

 private:
  void send(const Database& database, Entry* entry);
  void send_buffer();
  void take_back();

  Keyspace& keyspace_;
  SnapshotChannel& channel_;
  std::vector<std::shared_ptr<Database>> databases_;
  size_t next_database_ = 0;
  uint64_t cursor_ = 0;
  std::unique_ptr<EntryBuffer> buffer_;
  size_t bytes_sent_ = 0;
  size_t loans_ = 0;
  std::unordered_set<Entry*> removed_;  // while lent
  const size_t queue_limit_;
};

}  // namespace ebb
