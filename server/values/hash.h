#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/base/random.h"
#include "server/values/encoding_limits.h"
#include "server/values/storage.h"

namespace ebb {

class FieldTable;
void destroy(FieldTable* table);

// Fields with values. A compact hash keeps the order of insertion. Storage states what all
// collections promise.
class Hash {
 public:
  using Visitor = absl::FunctionRef<void(std::string_view field, std::string_view value)>;

  size_t size() const;
  bool empty() const { return size() == 0; }
  size_t memory_bytes() const;
  std::string_view encoding_name() const { return is_compact() ? "listpack" : "hashtable"; }
  bool is_compact() const { return !storage_.is_large(); }
  Hash clone() const;

  std::optional<std::string_view> find(std::string_view field) const;
  void for_each(Visitor visit) const;
  // As SlotTable::scan. A compact hash is visited whole.
  uint64_t scan(uint64_t cursor, size_t count, Visitor visit) const;
  // Visits one field, chosen uniformly. The hash must not be empty.
  void pick(Random& random, Visitor visit) const;

  // Leaves the compact encoding at once if `count` fields would not fit it.
  void expect(size_t count, const EncodingLimits& limits);
  // Returns whether the field is new.
  bool set(std::string_view field, std::string_view value, const EncodingLimits& limits);
  bool erase(std::string_view field);
  // Moves a compact collection to the large encoding.
  void enlarge(uint64_t seed);

 private:
  Storage<FieldTable> storage_;
};

}  // namespace ebb
