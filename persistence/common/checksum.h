#pragma once

#include <cstdint>
#include <string_view>

namespace ebb {

// The CRC64 (Jones) of RDB files and DUMP payloads. Pass an earlier result to continue it.
uint64_t crc64(std::string_view bytes, uint64_t so_far = 0);

// The CRC32C (Castagnoli) of AOF annotations. It continues in the same way.
uint32_t crc32c(std::string_view bytes, uint32_t so_far = 0);

}  // namespace ebb
