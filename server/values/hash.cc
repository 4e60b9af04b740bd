#include "server/values/hash.h"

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

size_t Hash::size() const {
  if (storage_.is_large()) return storage_.large().size();
  return PackedStrings::count(storage_.block<PackedStrings>()) / 2;
}

size_t Hash::memory_bytes() const {
  if (storage_.is_large()) return storage_.large().memory_bytes();
  return PackedStrings::memory_bytes(storage_.block<PackedStrings>());
}

Hash Hash::clone() const {
  Hash copy;
  if (is_compact()) {
    copy.storage_.adopt_block(PackedStrings::copy(storage_.block<PackedStrings>()));
  } else {
    copy.storage_.adopt_large(new FieldTable(*this, storage_.large().seed()));
  }
  return copy;
}

std::optional<std::string_view> Hash::find(std::string_view field) const {
  if (storage_.is_large()) {
    const FieldNode* const node = storage_.large().find(field);
    if (node == nullptr) return {};
    return node->value();
  }
  PackedStrings::Reader reader(storage_.block<PackedStrings>());
  if (!reader.seek(field, 2)) return {};
  reader.skip(1);
  return reader.next();
}

void Hash::for_each(Visitor visit) const {
  scan(0, SIZE_MAX, visit);
}

uint64_t Hash::scan(uint64_t cursor, size_t count, Visitor visit) const {
  if (storage_.is_large()) {
    return storage_.large().scan(
        cursor, count, [visit](const FieldNode* node) { visit(node->key(), node->value()); });
  }
  for (PackedStrings::Reader reader(storage_.block<PackedStrings>()); !reader.done();) {
    const std::string_view field = reader.next();
    visit(field, reader.next());
  }
  return 0;
}

void Hash::pick(Random& random, Visitor visit) const {
  if (storage_.is_large()) {
    const FieldNode* const node = storage_.large().pick(random);
    visit(node->key(), node->value());
    return;
  }
  PackedStrings::Reader reader(storage_.block<PackedStrings>());
  reader.skip(2 * random.below(size()));
  const std::string_view field = reader.next();
  visit(field, reader.next());
}

void Hash::expect(size_t count, const EncodingLimits& limits) {
  if (is_compact() && count > limits.hash_max_listpack_entries) enlarge(limits.hash_seed);
}

bool Hash::set(std::string_view field, std::string_view value, const EncodingLimits& limits) {
  auto* const block = storage_.block<PackedStrings>();
  if (is_compact() && (std::max(field.size(), value.size()) > limits.hash_max_listpack_value ||
                       !PackedStrings::has_room(block, field.size() + value.size()))) {
    enlarge(limits.hash_seed);
  }
  if (storage_.is_large()) return storage_.large().set(field, value);

  PackedStrings::Reader reader(block);
  const bool is_new = !reader.seek(field, 2);
  storage_.block_moved(
      PackedStrings::splice(block, reader.offset(), is_new ? 0 : 2, {field, value}));
  expect(size(), limits);
  return is_new;
}

bool Hash::erase(std::string_view field) {
  if (storage_.is_large()) return storage_.large().erase(field);
  auto* const block = storage_.block<PackedStrings>();
  PackedStrings::Reader reader(block);
  if (!reader.seek(field, 2)) return false;
  storage_.block_moved(PackedStrings::splice(block, reader.offset(), 2));
  return true;
}

void Hash::enlarge(uint64_t seed) {
  storage_.adopt_large(new FieldTable(*this, seed));
}

}  // namespace ebb
