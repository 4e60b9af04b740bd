#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "persistence/common/clock.h"
#include "persistence/rdb/stream_block.h"
#include "server/base/direction.h"
#include "server/values/encoding_limits.h"

namespace ebb {

class ConsumerGroup;

// "millis-sequence"
std::string id_text(StreamId id);

// Entries in order of ID, in packed blocks under a B-tree, and the groups that read them. Unlike
// other collections, a stream with no entries is still a key. It is one word, and an untouched one
// owns no memory.
class Stream {
 public:
  using Words = StreamBlock::Words;
  using Visitor = StreamBlock::Visitor;
  using Groups = std::map<std::string, ConsumerGroup, std::less<>>;

  // What a stream remembers of entries that may be gone.
  struct IdHistory {
    StreamId last_id;
    StreamId max_deleted_id;  // by XDEL, not by trimming
    int64_t entries_added = 0;
  };

  // The oldest entries go while there are more than `max_length` or they are below `min_id`.
  struct Trim {
    size_t max_length = SIZE_MAX;
    StreamId min_id;
    bool whole_blocks = false;
    size_t limit = SIZE_MAX;  // of entries to delete, for `whole_blocks`
  };

  Stream();
  Stream(Stream&& other) noexcept;
  ~Stream();

  size_t size() const;
  size_t block_count() const;
  size_t memory_bytes() const;
  static std::string_view encoding_name() { return "stream"; }
  Stream clone() const;

  const IdHistory& history() const;
  // The lowest and highest IDs among the stored entries, or 0-0 if there are none.
  StreamId first_id() const;
  StreamId top_id() const;
  // The ID for an entry added at `now`, unless they have run out.
  std::optional<StreamId> next_id(UnixTime now) const;

  // Visits the entries from `low` to `high`, both included.
  void walk(StreamId low, StreamId high, Direction direction, Visitor visit) const;
  std::optional<StreamEntry> find(StreamId id) const;
  void for_each_block(absl::FunctionRef<void(StreamId base, const StreamBlock&)> visit) const;

  // Whether these fields and values fit in one entry.
  static bool can_hold(Words words);
  // `id` must be above the last ID.
  void append(StreamId id, Words words, const EncodingLimits& limits);
  // Adds a block while loading. Its entries must be above those that are there. The history is left
  // alone.
  void append_block(StreamId base, StreamBlock block);
  bool erase(StreamId id);
  // Returns how many entries went.
  size_t trim(const Trim& trim);
  // The last ID must not be below `top_id`, nor the count below the size.
  void set_history(const IdHistory& history);

  const Groups& groups() const;
  const ConsumerGroup* find_group(std::string_view name) const;
  // These two return whether they changed anything.
  bool add_group(std::string_view name, StreamId last_delivered,
                 std::optional<int64_t> entries_read);
  bool remove_group(std::string_view name);
  // Calls `change` on the group, which must exist, and returns its result.
  size_t edit_group(std::string_view name, absl::FunctionRef<size_t(ConsumerGroup&)> change);

  // How many of all the entries ever added lie at or before `id`, where the history tells.
  std::optional<int64_t> entries_up_to(StreamId id) const;
  // How many entries the group has yet to read, if that can be told.
  std::optional<int64_t> lag_of(const ConsumerGroup& group) const;
  // Moves the group past its next entry, which is `id`.
  void advance(ConsumerGroup& group, StreamId id) const;

 private:
  struct StreamState;

  const StreamState& state() const;
  StreamState& own_state();
  bool has_gap_from(StreamId id) const;
  StreamId edge_id(Direction direction) const;

  std::unique_ptr<StreamState> state_;
};

}  // namespace ebb
