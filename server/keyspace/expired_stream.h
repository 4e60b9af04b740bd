#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <string>

#include "persistence/common/clock.h"
#include "persistence/common/result.h"
#include "persistence/dataset/entry_sink.h"

namespace ebb {

class Entry;
class Keyspace;

// `expired-stream`: an entry in a stream for each key that a primary expires.
//
// A key can expire in the middle of a command, which may be reading the stream, or may have changed
// it and not be logged yet. So an expiry is only noted, and `flush` appends the entry once the
// command is over. It also runs before any batch is sealed. The DEL and its XADD therefore commit
// or vanish together, and that is all that "exactly once" needs.
class ExpiredStream {
 public:
  // A larger string, or a collection that takes more memory, is reported without its contents.
  static constexpr size_t kLargestContents = size_t{256} << 10;

  explicit ExpiredStream(Keyspace& keyspace) : keyspace_(keyspace) {}

  // Records a key that is about to be deleted. Call it only while the setting is on.
  void note(uint32_t database, const Entry& entry);
  // Appends the recorded entries. It must not be called within a command's handler.
  void flush() {
    if (!notices_.empty()) [[unlikely]] {
      append_all();
    }
  }

  // Whether expiring the keys that are due would stall the engine, because a snapshot is reading a
  // stream that they go to. If so, the snapshot writes that stream next.
  bool is_held();
  // The database's stream, if it has one with no deadline. Eviction leaves it alone.
  const Entry* protected_entry(uint32_t database) const;

 private:
  struct Notice {
    uint32_t database;
    std::string stream;  // the setting may change before the flush
    std::string key;
    ValueType type;
    UnixTime deadline;
    std::optional<std::string> contents;
  };

  void append_all();
  Status append(const Notice& notice);

  Keyspace& keyspace_;
  std::deque<Notice> notices_;
  std::optional<UnixTime> last_warning_;
};

}  // namespace ebb
