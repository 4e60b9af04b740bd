#include "server/values/hash.h"

#include <algorithm>
#include <memory>

#include "server/values/compact/packed_strings.h"
#include "server/values/large/node_table.h"
#include "server/values/large/nodes.h"

namespace ebb {

static_assert(sizeof(Hash) == 8);

class FieldTable : public NodeTable<FieldNode> {
 public:
  FieldTable(const Hash& source, uint64_t seed) : NodeTable(seed) {
    source.for_each([this](std::string_view field, std::string_view value) {
      insert(FieldNode::make(field, value));
    });
  }

  bool set(std::string_view field, std::string_view value) {
    const uint64_t field_hash = hash(field);
    FieldNode* const node = find(field, field_hash);
    if (node == nullptr) {
      insert(field_hash, FieldNode::make(field, value));
      return true;
    }
    if (node->value().size() == value.size()) {
      node->overwrite(value);
    } else {
      replace(field_hash, node, FieldNode::make(field, value));
    }
    return false;
  }
};

void destroy(FieldTable* table) {
  delete table;
}

Hash& Hash::operator=(Hash&& other) noexcept {
  if (has_deadlines()) drop_deadlines();
  storage_ = std::move(other.storage_);
  return *this;
}

Hash::~Hash() {
  if (has_deadlines()) drop_deadlines();
}

size_t Hash::size() const {
  const Fields& stored = fields();
  if (stored.is_large()) return stored.large().size();
  return PackedStrings::count(stored.block<PackedStrings>()) / 2;
}

size_t Hash::memory_bytes() const {
  const Fields& stored = fields();
  const size_t bytes = stored.is_large()
                           ? stored.large().memory_bytes()
                           : PackedStrings::memory_bytes(stored.block<PackedStrings>());
  if (!has_deadlines()) return bytes;
  return bytes + allocation_size(sizeof(WithDeadlines)) + deadlines()->memory_bytes();
}

std::string_view Hash::encoding_name() const {
  if (!is_compact()) return "hashtable";
  return has_deadlines() ? "listpackex" : "listpack";
}

const SlotTable* Hash::slots() const {
  return is_compact() ? nullptr : &fields().large().slots();
}

Hash Hash::clone() const {
  Hash copy;
  if (is_compact()) {
    copy.storage_.adopt_block(PackedStrings::copy(fields().block<PackedStrings>()));
  } else {
    copy.storage_.adopt_large(new FieldTable(*this, fields().large().seed()));
  }
  if (has_deadlines()) copy.attach_deadlines(deadlines()->clone());
  return copy;
}

std::optional<std::string_view> Hash::find(std::string_view field) const {
  const Fields& stored = fields();
  if (stored.is_large()) {
    const FieldNode* const node = stored.large().find(field);
    if (node == nullptr) return {};
    return node->value();
  }
  PackedStrings::Reader reader(stored.block<PackedStrings>());
  if (!reader.seek(field, 2)) return {};
  reader.skip(1);
  return reader.next();
}

void Hash::for_each(Visitor visit) const {
  scan(0, SIZE_MAX, visit);
}

uint64_t Hash::scan(uint64_t cursor, size_t count, Visitor visit) const {
  const Fields& stored = fields();
  if (stored.is_large()) {
    return stored.large().scan(
        cursor, count, [visit](const FieldNode* node) { visit(node->key(), node->value()); });
  }
  for (PackedStrings::Reader reader(stored.block<PackedStrings>()); !reader.done();) {
    const std::string_view field = reader.next();
    visit(field, reader.next());
  }
  return 0;
}

void Hash::pick(Random& random, Visitor visit) const {
  const Fields& stored = fields();
  if (stored.is_large()) {
    const FieldNode* const node = stored.large().pick(random);
    visit(node->key(), node->value());
    return;
  }
  PackedStrings::Reader reader(stored.block<PackedStrings>());
  reader.skip(2 * random.below(size()));
  const std::string_view field = reader.next();
  visit(field, reader.next());
}

void Hash::expect(size_t count, const EncodingLimits& limits) {
  if (is_compact() && count > limits.hash_max_listpack_entries) enlarge(limits.hash_seed);
}

bool Hash::set(std::string_view field, std::string_view value, const EncodingLimits& limits) {
  clear_deadline(field);
  return set_keeping_deadline(field, value, limits);
}

bool Hash::set_keeping_deadline(std::string_view field, std::string_view value,
                                const EncodingLimits& limits) {
  Fields& stored = fields();
  auto* const block = stored.block<PackedStrings>();
  if (is_compact() && (std::max(field.size(), value.size()) > limits.hash_max_listpack_value ||
                       !PackedStrings::has_room(block, field.size() + value.size()))) {
    enlarge(limits.hash_seed);
  }
  if (stored.is_large()) return stored.large().set(field, value);

  PackedStrings::Reader reader(block);
  const bool is_new = !reader.seek(field, 2);
  stored.block_moved(PackedStrings::splice(block, reader.offset(), is_new ? 0 : 2, {field, value}));
  expect(size(), limits);
  return is_new;
}

bool Hash::erase(std::string_view field) {
  clear_deadline(field);
  Fields& stored = fields();
  if (stored.is_large()) return stored.large().erase(field);
  auto* const block = stored.block<PackedStrings>();
  PackedStrings::Reader reader(block);
  if (!reader.seek(field, 2)) return false;
  stored.block_moved(PackedStrings::splice(block, reader.offset(), 2));
  return true;
}

void Hash::enlarge(uint64_t seed) {
  fields().adopt_large(new FieldTable(*this, seed));
}

std::optional<UnixTime> Hash::deadline_of(std::string_view field) const {
  return has_deadlines() ? deadlines()->find(field) : std::nullopt;
}

void Hash::set_deadline(std::string_view field, UnixTime deadline, const EncodingLimits& limits) {
  if (!has_deadlines()) attach_deadlines({});
  with_deadlines().deadlines.set(field, deadline, limits);
}

bool Hash::clear_deadline(std::string_view field) {
  if (!has_deadlines() || !with_deadlines().deadlines.erase(field)) [[likely]] {
    return false;
  }
  if (deadlines()->empty()) drop_deadlines();
  return true;
}

void Hash::attach_deadlines(MemberDeadlines deadlines) {
  auto* const block = new (allocate(sizeof(WithDeadlines)))
      WithDeadlines{std::move(storage_), std::move(deadlines)};
  storage_.adopt_block(block, true);
}

void Hash::drop_deadlines() {
  Fields plain = std::move(with_deadlines().fields);
  std::destroy_at(&with_deadlines());
  storage_ = std::move(plain);  // frees the block that held both
}

}  // namespace ebb
