#pragma once

#include <memory>
#include <string>

#include "persistence/log/batch.h"

namespace ebb::replication {

// A batch whose every byte depends on its offset in the log.
inline BatchPtr patterned_batch(uint64_t offset, size_t size, Epoch epoch = {1, 7}) {
  std::string payload(size, '\0');
  for (size_t i = 0; i < size; ++i) payload[i] = static_cast<char>((offset + i) % 251);
  return std::make_shared<const Batch>(epoch, Offset{offset}, unix_time(1234), std::move(payload));
}

inline bool same_batch(const Batch& one, const Batch& other) {
  return one.end() == other.end() && one.time == other.time &&
         one.payload.text() == other.payload.text();
}

}  // namespace ebb::replication
