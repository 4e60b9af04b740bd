#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "persistence/common/clock.h"
#include "server/base/random.h"
#include "server/values/encoding_limits.h"
#include "server/values/member_deadlines.h"
#include "server/values/storage.h"

namespace ebb {

class FieldTable;
class SlotTable;
void destroy(FieldTable* table);

// Fields with values. A compact hash keeps the order of insertion. Storage states what all
// collections promise.
//
// Fields may have deadlines, which a hash only stores: it knows nothing of the time. While any
// field has one, the hash's word points to a block that holds the fields and their deadlines. A
// hash without deadlines therefore pays nothing for them.
class Hash {
 public:
  using Visitor = absl::FunctionRef<void(std::string_view field, std::string_view value)>;

  Hash() = default;
  Hash(Hash&& other) noexcept = default;
  Hash& operator=(Hash&& other) noexcept;
  ~Hash();

  size_t size() const;
  bool empty() const { return size() == 0; }
  size_t memory_bytes() const;
  std::string_view encoding_name() const;
  bool is_compact() const { return !fields().is_large(); }
  Hash clone() const;
  // The hash table of a large hash, for prefetching. It is null for a compact one.
  const SlotTable* slots() const;

  std::optional<std::string_view> find(std::string_view field) const;
  void for_each(Visitor visit) const;
  // As SlotTable::scan. A compact hash is visited whole.
  uint64_t scan(uint64_t cursor, size_t count, Visitor visit) const;
  // Visits one field, chosen uniformly. The hash must not be empty.
  void pick(Random& random, Visitor visit) const;

  // Leaves the compact encoding at once if `count` fields would not fit it.
  void expect(size_t count, const EncodingLimits& limits);
  // Returns whether the field is new. It loses any deadline that it had.
  bool set(std::string_view field, std::string_view value, const EncodingLimits& limits);
  bool set_keeping_deadline(std::string_view field, std::string_view value,
                            const EncodingLimits& limits);
  bool erase(std::string_view field);
  // Moves a compact collection to the large encoding.
  void enlarge(uint64_t seed);

  // Null unless a field has a deadline.
  const MemberDeadlines* deadlines() const {
    return has_deadlines() ? &with_deadlines().deadlines : nullptr;
  }
  std::optional<UnixTime> deadline_of(std::string_view field) const;
  // The field must exist.
  void set_deadline(std::string_view field, UnixTime deadline, const EncodingLimits& limits);
  // Returns whether the field had one.
  bool clear_deadline(std::string_view field);

 private:
  using Fields = Storage<FieldTable>;
  struct WithDeadlines {
    Fields fields;
    MemberDeadlines deadlines;  // never empty
  };

  bool has_deadlines() const { return storage_.is_marked(); }
  WithDeadlines& with_deadlines() const { return *storage_.block<WithDeadlines>(); }
  const Fields& fields() const { return has_deadlines() ? with_deadlines().fields : storage_; }
  Fields& fields() { return has_deadlines() ? with_deadlines().fields : storage_; }
  void attach_deadlines(MemberDeadlines deadlines);
  void drop_deadlines();

  Fields storage_;
};

}  // namespace ebb
