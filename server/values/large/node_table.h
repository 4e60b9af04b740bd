#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "server/base/memory.h"
#include "server/table/hash_table.h"
#include "server/values/large/allocated.h"

namespace ebb {

// A HashTable that owns its nodes and counts their memory.
template <typename Node>
class NodeTable : public Allocated, private HashTable<Node> {
  using Table = HashTable<Node>;

 public:
  explicit NodeTable(uint64_t seed) : Table(seed) {}
  ~NodeTable() {
    for_each([](Node* node) { release(node); });
  }

  using Table::find;
  using Table::for_each;
  using Table::hash;
  using Table::pick;
  using Table::scan;
  using Table::seed;
  using Table::size;
  using Table::slots;
  size_t memory_bytes() const { return sizeof(NodeTable) + Table::memory_bytes() + node_bytes_; }

  void insert(uint64_t key_hash, Node* node) {
    Table::insert(key_hash, node);
    node_bytes_ += allocation_size(node->bytes());
  }
  void insert(Node* node) { insert(hash(node->key()), node); }

  void replace(uint64_t key_hash, Node* node, Node* replacement) {
    Table::replace(key_hash, node, replacement);
    node_bytes_ += allocation_size(replacement->bytes());
    discard(node);
  }

  void erase(uint64_t key_hash, Node* node) {
    Table::erase(key_hash, node);
    discard(node);
  }
  bool erase(std::string_view key) {
    const uint64_t key_hash = hash(key);
    Node* const node = find(key, key_hash);
    if (node == nullptr) return false;
    erase(key_hash, node);
    return true;
  }

 private:
  void discard(Node* node) {
    node_bytes_ -= allocation_size(node->bytes());
    release(node);
  }

  size_t node_bytes_ = 0;
};

}  // namespace ebb
