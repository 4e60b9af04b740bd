#pragma once

#include <cstdint>
#include <limits>
#include <string_view>

#include "server/table/slot_table.h"

namespace ebb {

uint64_t hash_bytes(std::string_view bytes, uint64_t seed);

// Finds nodes by their `key()`. It does not own them. SlotTable describes the layout, the scan
// guarantee and the thread safety.
template <typename Node>
class HashTable {
 public:
  explicit HashTable(uint64_t seed) : slots_(&rehash, seed) {}

  size_t size() const { return slots_.size(); }
  uint64_t seed() const { return slots_.seed(); }
  // The table's own memory, without the nodes.
  size_t memory_bytes() const { return slots_.memory_bytes(); }

  uint64_t hash(std::string_view key) const { return hash_bytes(key, slots_.seed()); }

  Node* find(std::string_view key) const { return find(key, hash(key)); }
  Node* find(std::string_view key, uint64_t hash) const {
    return static_cast<Node*>(
        slots_.find(hash, [key](void* node) { return static_cast<Node*>(node)->key() == key; }));
  }

  // The node that most likely has this hash, without reading its key. Null if none has.
  Node* guess(uint64_t hash) const {
    return static_cast<Node*>(slots_.find(hash, [](void*) { return true; }));
  }
  const SlotTable& slots() const { return slots_; }
  void prefetch_slots(uint64_t hash) const { slots_.prefetch_slots(hash); }
  void prefetch_node(uint64_t hash) const { slots_.prefetch_item(hash); }

  // No node with the same key may be present.
  void insert(uint64_t hash, Node* node) { slots_.insert(hash, node); }
  void erase(uint64_t hash, const Node* node) { slots_.erase(hash, node); }
  // Puts a node with the same key in place of `node`.
  void replace(uint64_t hash, const Node* node, Node* replacement) {
    slots_.replace(hash, node, replacement);
  }

  template <typename Visit>
  uint64_t scan(uint64_t cursor, size_t count, Visit visit) const {
    return slots_.scan(cursor, count, [&visit](void* node) { visit(static_cast<Node*>(node)); });
  }

  // `visit` may free the node that it is given, if the table is only destroyed afterwards.
  template <typename Visit>
  void for_each(Visit visit) const {
    scan(0, std::numeric_limits<size_t>::max(), visit);
  }

  // The table must not be empty.
  Node* pick(Random& random) const { return static_cast<Node*>(slots_.pick(random)); }

 private:
  static uint64_t rehash(const void* node, uint64_t seed) {
    return hash_bytes(static_cast<const Node*>(node)->key(), seed);
  }

  SlotTable slots_;
};

}  // namespace ebb
