#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "persistence/common/result.h"
#include "persistence/dataset/stream_id.h"

namespace ebb {

// One entry of a stream. It lasts until its block changes.
class StreamEntry {
 public:
  StreamId id() const { return id_; }
  size_t field_count() const { return field_count_; }
  // Visits each field and then its value.
  void for_each_word(absl::FunctionRef<void(std::string_view)> visit) const;

 private:
  friend class StreamBlock;

  StreamId id_;
  size_t field_count_ = 0;
  bool deleted_ = false;
  const char* start_ = nullptr;
  const char* shared_fields_ = nullptr;  // null if the fields lie among the values
  const char* values_ = nullptr;
  const char* end_ = nullptr;
};

// A run of a stream's entries, packed as a node of a Redis stream is. So a snapshot copies blocks
// as they are, and `MAXLEN ~` cuts where Redis would. It is a listpack of:
//
//   live count | deleted count | field count | shared fields... | 0 | entry...
//   entry: flags | millis | sequence | (values... or field count, fields and values...) | items
//
// IDs are differences from a base ID, which the owner keeps and passes in. A deleted entry is only
// flagged, and `items` counts those before it, for walking backwards.
class StreamBlock {
 public:
  using Words = std::span<const std::string_view>;  // fields and values, alternately
  // Returns whether to go on.
  using Visitor = absl::FunctionRef<bool(const StreamEntry&)>;

  // The listpack's sizes have 32 bits, which a block and one more entry must not exceed.
  static constexpr size_t kLargestBytes = size_t{1} << 30;

  // An empty block whose shared fields are those in `words`.
  explicit StreamBlock(Words words);
  // `bytes` must come from `bytes()`.
  static StreamBlock copy_of(std::string_view bytes) { return StreamBlock(std::string(bytes)); }
  // Validates a node from a file. Live entries must rise, from `base` on.
  static Result<StreamBlock> parse(StreamId base, std::string_view listpack);

  std::string_view bytes() const { return bytes_; }
  size_t capacity() const { return bytes_.capacity(); }
  size_t live_count() const;
  size_t deleted_count() const;
  // The ID of the last entry, even if that is deleted. The block must have an entry.
  StreamId final_id(StreamId base) const;

  // These visit live entries, and return false if the visitor did.
  bool walk_forward(StreamId base, Visitor visit) const;
  bool walk_backward(StreamId base, Visitor visit) const;

  void append(StreamId base, StreamId id, Words words);
  bool erase(StreamId base, StreamId id);
  // Deletes entries from the front for as long as `should_go` says, and returns how many.
  size_t erase_while(StreamId base, Visitor should_go);
  void shrink_to_fit() { bytes_.shrink_to_fit(); }

 private:
  struct Header;

  explicit StreamBlock(std::string bytes) : bytes_(std::move(bytes)) {}

  Header header() const;
  static StreamEntry entry_at(const char* start, const Header& header, StreamId base);
  bool has_shared_fields(Words words) const;
  void flag_deleted(const StreamEntry& entry);
  void set_counts(size_t live, size_t deleted);

  std::string bytes_;
};

}  // namespace ebb
