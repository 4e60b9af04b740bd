#include "server/commands/collections/live_hash.h"

#include <vector>

#include "server/base/numbers.h"

namespace ebb {
namespace {

LiveHash without_due_fields(const Call& call, const Hash& hash) {
  if (!hash.has_deadlines()) return LiveHash(hash);
  return LiveHash(hash, call.field_expiry().count_hidden(hash), call.now());
}

}  // namespace

Hash LiveHash::clone() const {
  Hash copy = hash_->clone();
  if (hidden_ > 0) hash_->visit_earliest(hidden_, [&](std::string_view due) { copy.erase(due); });
  return copy;
}

uint64_t LiveHash::scan(uint64_t cursor, size_t count, Hash::Visitor visit) const {
  if (hidden_ == 0) return hash_->scan(cursor, count, visit);
  return hash_->scan(cursor, count, [&](std::string_view field, std::string_view value) {
    if (!hides(field)) visit(field, value);
  });
}

void LiveHash::pick(Random& random, Hash::Visitor visit) const {
  if (hidden_ > size()) {
    // Drawing until a live field comes up could take far longer than this.
    const size_t chosen = random.below(size());
    size_t position = 0;
    for_each([&](std::string_view field, std::string_view value) {
      if (position++ == chosen) visit(field, value);
    });
    return;
  }
  for (bool found = false; !found;) {
    hash_->pick(random, [&](std::string_view field, std::string_view value) {
      found = !hides(field);
      if (found) visit(field, value);
    });
  }
}

Result<std::optional<LiveHash>> read_live_hash(const Call& call) {
  const Entry* const entry = call.find(call[1]);
  if (entry == nullptr) return std::nullopt;
  if (entry->type() != ValueType::kHash) return wrong_type();
  const Hash& hash = entry->as<Hash>();
  if (!hash.has_deadlines()) [[likely]] {
    return LiveHash(hash);
  }
  call.field_expiry().expire_batch(*entry);
  return without_due_fields(call, hash);
}

Result<WriteKey> write_hash(const Call& call, Arguments fields, size_t step) {
  Result<WriteKey> key = call.write<Hash>(call[1]);
  if (key && key->exists() && has_field_deadlines(*key->entry())) [[unlikely]] {
    FieldExpiry expiry = call.field_expiry();
    expiry.expire_batch(*key->entry());
    expiry.expire_named(*key->entry(), fields, step);
  }
  return key;
}

LiveHash settled_hash(const Call& call, const Entry& entry) {
  call.field_expiry().expire_all(entry);
  return without_due_fields(call, entry.as<Hash>());
}

void log_field_deadline(Call& call, UnixTime deadline, Arguments fields) {
  const NumberText millis(unix_millis(deadline));
  const NumberText count(static_cast<int64_t>(fields.size()));
  std::vector<std::string_view> effect{"HPEXPIREAT", call[1], millis.view(), "FIELDS",
                                       count.view()};
  effect.insert(effect.end(), fields.begin(), fields.end());
  call.log_as(effect);
}

}  // namespace ebb
