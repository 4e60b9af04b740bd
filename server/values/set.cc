#include "server/values/set.h"

#include "server/base/numbers.h"
#include "server/values/compact/packed_integers.h"
#include "server/values/compact/packed_strings.h"
#include "server/values/large/node_table.h"
#include "server/values/large/nodes.h"

namespace ebb {
namespace {

size_t most_packed_integers(const EncodingLimits& limits) {
  return std::min(limits.set_max_intset_entries, size_t{1} << 30);
}

}  // namespace

static_assert(sizeof(Set) == 8);

class MemberTable : public NodeTable<MemberNode> {
 public:
  MemberTable(const Set& source, uint64_t seed) : NodeTable(seed) {
    source.for_each([this](std::string_view member) { insert(MemberNode::make(member)); });
  }

  bool add(std::string_view member) {
    const uint64_t member_hash = hash(member);
    if (find(member, member_hash) != nullptr) return false;
    insert(member_hash, MemberNode::make(member));
    return true;
  }
};

void destroy(MemberTable* table) {
  delete table;
}

size_t Set::size() const {
  if (storage_.is_large()) return storage_.large().size();
  if (holds_integers()) return PackedIntegers::count(storage_.block<PackedIntegers>());
  return PackedStrings::count(storage_.block<PackedStrings>());
}

size_t Set::memory_bytes() const {
  if (storage_.is_large()) return storage_.large().memory_bytes();
  if (holds_integers()) return PackedIntegers::memory_bytes(storage_.block<PackedIntegers>());
  return PackedStrings::memory_bytes(storage_.block<PackedStrings>());
}

std::string_view Set::encoding_name() const {
  if (storage_.is_large()) return "hashtable";
  return holds_integers() ? "intset" : "listpack";
}

const SlotTable* Set::slots() const {
  return is_compact() ? nullptr : &storage_.large().slots();
}

Set Set::clone() const {
  Set copy;
  if (storage_.is_large()) {
    copy.storage_.adopt_large(new MemberTable(*this, storage_.large().seed()));
  } else if (holds_integers()) {
    copy.storage_.adopt_block(PackedIntegers::copy(storage_.block<PackedIntegers>()));
  } else {
    copy.storage_.adopt_block(PackedStrings::copy(storage_.block<PackedStrings>()), true);
  }
  return copy;
}

bool Set::contains(std::string_view member) const {
  if (storage_.is_large()) return storage_.large().find(member) != nullptr;
  if (holds_integers()) {
    const auto number = parse_integer(member);
    return number && PackedIntegers::find(storage_.block<PackedIntegers>(), *number).found;
  }
  return PackedStrings::Reader(storage_.block<PackedStrings>()).seek(member, 1);
}

void Set::for_each(Visitor visit) const {
  scan(0, SIZE_MAX, visit);
}

uint64_t Set::scan(uint64_t cursor, size_t count, Visitor visit) const {
  if (storage_.is_large()) {
    return storage_.large().scan(cursor, count,
                                 [visit](const MemberNode* node) { visit(node->key()); });
  }
  if (holds_integers()) {
    const auto* const block = storage_.block<PackedIntegers>();
    for (size_t index = 0; index < PackedIntegers::count(block); ++index) {
      visit(NumberText(block->at(index)).view());
    }
  } else {
    PackedStrings::Reader reader(storage_.block<PackedStrings>());
    while (!reader.done()) visit(reader.next());
  }
  return 0;
}

void Set::pick(Random& random, Visitor visit) const {
  if (storage_.is_large()) {
    visit(storage_.large().pick(random)->key());
  } else if (holds_integers()) {
    visit(NumberText(storage_.block<PackedIntegers>()->at(random.below(size()))).view());
  } else {
    PackedStrings::Reader reader(storage_.block<PackedStrings>());
    reader.skip(random.below(size()));
    visit(reader.next());
  }
}

void Set::expect(size_t count, std::string_view first, const EncodingLimits& limits) {
  if (storage_.is_large()) return;
  if (empty() && (count > most_packed_integers(limits) || !parse_integer(first))) {
    storage_.adopt_block(nullptr, true);
  }
  if (count > (holds_integers() ? most_packed_integers(limits) : limits.set_max_listpack_entries)) {
    enlarge(limits.hash_seed);
  }
}

bool Set::insert(std::string_view member, const EncodingLimits& limits) {
  if (holds_integers()) {
    if (const auto number = parse_integer(member)) {
      auto* const block = storage_.block<PackedIntegers>();
      const auto place = PackedIntegers::find(block, *number);
      if (place.found) return false;
      storage_.block_moved(PackedIntegers::insert(block, place.index, *number));
      if (size() > most_packed_integers(limits)) enlarge(limits.hash_seed);
      return true;
    }
    leave_integers(limits);
  }
  if (is_compact()) {
    if (contains(member)) return false;
    if (append_packed(member, limits)) return true;
    enlarge(limits.hash_seed);
  }
  return storage_.large().add(member);
}

bool Set::erase(std::string_view member) {
  if (storage_.is_large()) return storage_.large().erase(member);
  if (holds_integers()) {
    const auto number = parse_integer(member);
    if (!number) return false;
    auto* const block = storage_.block<PackedIntegers>();
    const auto place = PackedIntegers::find(block, *number);
    if (place.found) storage_.block_moved(PackedIntegers::erase(block, place.index));
    return place.found;
  }
  auto* const block = storage_.block<PackedStrings>();
  PackedStrings::Reader reader(block);
  if (!reader.seek(member, 1)) return false;
  storage_.block_moved(PackedStrings::splice(block, reader.offset(), 1));
  return true;
}

// Adds a new member to a set of packed strings, if the limits allow.
bool Set::append_packed(std::string_view member, const EncodingLimits& limits) {
  auto* const block = storage_.block<PackedStrings>();
  if (size() >= limits.set_max_listpack_entries || member.size() > limits.set_max_listpack_value ||
      !PackedStrings::has_room(block, member.size())) {
    return false;
  }
  storage_.block_moved(PackedStrings::append(block, {member}));
  return true;
}

void Set::leave_integers(const EncodingLimits& limits) {
  Set strings;
  strings.storage_.adopt_block(nullptr, true);
  bool fits = true;
  for_each([&](std::string_view member) { fits = fits && strings.append_packed(member, limits); });
  if (fits) {
    *this = std::move(strings);
  } else {
    enlarge(limits.hash_seed);
  }
}

void Set::enlarge(uint64_t seed) {
  storage_.adopt_large(new MemberTable(*this, seed));
}

}  // namespace ebb
