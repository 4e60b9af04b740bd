#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "server/dispatch/command.h"
#include "server/keyspace/entry.h"
#include "server/table/hash_table.h"

namespace ebb {

// Warms the cache for commands that are about to run. A lookup misses twice, on the slot and then
// on what that points to. So each key's slot is fetched at once, and its entry a few keys later,
// while the caller goes on parsing. Fields and members of large collections follow in the same two
// steps.
class KeyPrefetcher {
 public:
  explicit KeyPrefetcher(const HashTable<Entry>& table) : table_(table) {}

  // The words' bytes must last until `finish`.
  void add(const Command& command, Arguments arguments) {
    const KeySpec& keys = command.keys[0];
    if (keys.kind != KeySpec::Kind::kRange || arguments.size() < 2) return;
    if (keys.last != 1) return add_several(keys, arguments);
    const uint64_t hash = add_key(arguments[1]);
    if (command.element != 0 && arguments.size() > 2 && element_count_ < kMostElements) {
      const std::string_view text =
          command.element < 0 ? arguments.back() : arguments[command.element];
      elements_[element_count_++] = {hash, text.data(), text.size()};
    }
  }
  void finish();

 private:
  static constexpr size_t kMostElements = 32;
  static constexpr size_t kLead = 8;

  // It has no constructor, so that an array of these costs nothing until it is used.
  struct PendingElement {
    uint64_t key_hash;
    const char* text;
    size_t size;
  };

  uint64_t add_key(std::string_view key) {
    const uint64_t hash = table_.hash(key);
    table_.prefetch_slots(hash);
    uint64_t& earlier = hashes_[keys_ % kLead];
    if (keys_++ >= kLead) table_.prefetch_node(earlier);
    return earlier = hash;
  }
  void add_several(const KeySpec& keys, Arguments arguments);
  void fetch_elements() const;

  const HashTable<Entry>& table_;
  std::array<uint64_t, kLead> hashes_{};  // of the latest keys
  size_t keys_ = 0;
  std::array<PendingElement, kMostElements> elements_;
  size_t element_count_ = 0;
};

}  // namespace ebb
