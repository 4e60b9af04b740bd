#pragma once

#include <cstddef>
#include <cstdint>

namespace ebb {

// When a collection leaves its compact encoding. Each field is the setting of the same name.
struct EncodingLimits {
  size_t hash_max_listpack_entries = 512;
  size_t hash_max_listpack_value = 64;
  size_t set_max_intset_entries = 512;
  size_t set_max_listpack_entries = 128;
  size_t set_max_listpack_value = 64;
  size_t zset_max_listpack_entries = 128;
  size_t zset_max_listpack_value = 64;
  // A number of items if positive. From -1 to -5, a size of 4, 8, 16, 32 or 64 KB.
  int64_t list_max_listpack_size = -2;
  // Of a stream's blocks. Zero is no limit.
  size_t stream_node_max_bytes = 4096;
  size_t stream_node_max_entries = 100;
  // For the table of a large collection, which keeps the seed that it was built with.
  uint64_t hash_seed = 0;
};

}  // namespace ebb
