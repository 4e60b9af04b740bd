#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <string_view>

#include "server/base/direction.h"
#include "server/values/encoding_limits.h"
#include "server/values/storage.h"

namespace ebb {

class ChunkedList;
void destroy(ChunkedList* list);

enum class ListEnd : bool { kHead, kTail };

// A sequence of byte strings. Storage states what all collections promise.
class List {
 public:
  // Returns whether to go on.
  using Visitor = absl::FunctionRef<bool(std::string_view item)>;

  size_t size() const;
  bool empty() const { return size() == 0; }
  size_t memory_bytes() const;
  std::string_view encoding_name() const { return is_compact() ? "listpack" : "quicklist"; }
  bool is_compact() const { return !storage_.is_large(); }
  List clone() const;

  // Indexes count from the head and must be in range.
  std::string_view at(size_t index) const;
  // Visits the item at `index` and those beyond it.
  void walk(size_t index, Direction direction, Visitor visit) const;

  void push(ListEnd end, std::string_view item, const EncodingLimits& limits);
  // `index` may be the size.
  void insert(size_t index, std::string_view item, const EncodingLimits& limits);
  void replace(size_t index, std::string_view item, const EncodingLimits& limits);
  // Drops `count` items, which must be there.
  void drop(ListEnd end, size_t count, const EncodingLimits& limits);
  // Removes the first `most` items met that equal `item`, and returns how many there were.
  size_t remove(std::string_view item, size_t most, Direction direction,
                const EncodingLimits& limits);

 private:
  void make_room(std::string_view item, const EncodingLimits& limits);
  void compact_if_small(const EncodingLimits& limits);

  Storage<ChunkedList> storage_;
};

}  // namespace ebb
