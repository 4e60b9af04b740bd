#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "server/base/random.h"
#include "server/values/encoding_limits.h"
#include "server/values/storage.h"

namespace ebb {

class MemberTable;
class SlotTable;
void destroy(MemberTable* table);

// Distinct byte strings. A compact set of integers keeps them ascending, and any other compact set
// in the order of insertion. Storage states what all collections promise.
class Set {
 public:
  using Visitor = absl::FunctionRef<void(std::string_view member)>;

  size_t size() const;
  bool empty() const { return size() == 0; }
  size_t memory_bytes() const;
  std::string_view encoding_name() const;
  bool is_compact() const { return !storage_.is_large(); }
  Set clone() const;
  // The hash table of a large set, for prefetching. It is null for a compact one.
  const SlotTable* slots() const;

  bool contains(std::string_view member) const;
  void for_each(Visitor visit) const;
  // As SlotTable::scan. A compact set is visited whole.
  uint64_t scan(uint64_t cursor, size_t count, Visitor visit) const;
  // Visits one member, chosen uniformly. The set must not be empty.
  void pick(Random& random, Visitor visit) const;

  // Chooses the encoding for `count` members that are about to be added, `first` among them.
  void expect(size_t count, std::string_view first, const EncodingLimits& limits);
  // Returns whether the member is new.
  bool insert(std::string_view member, const EncodingLimits& limits);
  bool erase(std::string_view member);
  // Moves a compact collection to the large encoding.
  void enlarge(uint64_t seed);

 private:
  bool holds_integers() const { return is_compact() && !storage_.is_marked(); }
  bool append_packed(std::string_view member, const EncodingLimits& limits);
  void leave_integers(const EncodingLimits& limits);

  Storage<MemberTable> storage_;  // a marked block is PackedStrings, any other PackedIntegers
};

}  // namespace ebb
