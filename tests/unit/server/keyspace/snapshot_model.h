#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "server/base/random.h"

namespace ebb {

struct ModelValue {
  int64_t deadline = 0;               // 0 for none
  std::vector<std::string> elements;  // sorted, unless it is a list

  bool operator==(const ModelValue&) const = default;
};

using ModelDatabases = std::vector<std::map<std::string, ModelValue>>;

// Makes up writes, and keeps in plain containers the state that they lead to. A key's first letter
// gives its type: s(tring), l(ist), e (set), z (sorted set) or h(ash).
class WriteModel {
 public:
  static constexpr size_t kDatabases = 3;

  explicit WriteModel(uint64_t seed) : random_(seed) {}

  const ModelDatabases& state() const { return state_; }

  // These return RESP requests.
  std::string add_small_keys(int count);
  // One value of each type that is too large for a snapshot to copy.
  std::string add_large_values();
  std::string random_write();

 private:
  using Words = std::vector<std::string>;

  std::string select(size_t database);
  std::string pick_key();
  std::string grow(const std::string& key, size_t elements, size_t element_bytes);
  std::string change_key(const std::string& key);
  std::string change_databases();

  Random random_;
  ModelDatabases state_{kDatabases};
  size_t database_ = 0;
  uint64_t serial_ = 0;
};

}  // namespace ebb
