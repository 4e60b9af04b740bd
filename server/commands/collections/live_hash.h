#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/dispatch/call.h"
#include "server/keyspace/field_expiry.h"
#include "server/values/hash.h"

// How commands get at a hash, so that none of them sees a field that is due.
namespace ebb {

inline constexpr Event kHdelEvent{EventClass::kHash, "hdel"};

// A hash less the due fields that it still holds. It reads like a Hash, and is never empty.
class LiveHash {
 public:
  explicit LiveHash(const Hash& hash, size_t hidden = 0, UnixTime now = {})
      : hash_(&hash), hidden_(hidden), now_(now) {}

  size_t size() const { return hash_->size() - hidden_; }
  size_t memory_bytes() const { return hash_->memory_bytes(); }
  // Whether a pick reads through the fields.
  bool is_compact() const { return hash_->is_compact() || hidden_ > size(); }
  Hash clone() const;

  std::optional<std::string_view> find(std::string_view field) const {
    return hides(field) ? std::nullopt : hash_->find(field);
  }
  // The field must be one that `find` finds.
  Deadline deadline_of(std::string_view field) const { return hash_->deadline_of(field); }
  void for_each(Hash::Visitor visit) const { scan(0, SIZE_MAX, visit); }
  uint64_t scan(uint64_t cursor, size_t count, Hash::Visitor visit) const;
  void pick(Random& random, Hash::Visitor visit) const;

 private:
  bool hides(std::string_view field) const {
    return hidden_ > 0 && is_field_due(*hash_, field, now_);
  }

  const Hash* hash_;
  size_t hidden_;
  UnixTime now_;
};

template <>
inline constexpr ValueType kTypeOf<LiveHash> = ValueType::kHash;

// These two are for the key that is the command's first argument.

// nullopt if the key is absent.
Result<std::optional<LiveHash>> read_live_hash(const Call& call);
// Every `step`th of `fields` is one that the command will use. None of those is left due.
Result<WriteKey> write_hash(const Call& call, Arguments fields, size_t step = 1);

// For a command that may come back to a hash, and is logged as it was sent. A primary deletes all
// the due fields first, so views stay valid and a replica finds what the primary did.
LiveHash settled_hash(const Call& call, const Entry& entry);

// Logs the absolute form of HEXPIRE for the command's key.
void log_field_deadline(Call& call, UnixTime deadline, Arguments fields);

}  // namespace ebb
