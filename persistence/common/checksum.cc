#include "persistence/common/checksum.h"

#include <isa-l/crc.h>
#include <isa-l/crc64.h>

#include <algorithm>

namespace ebb {

uint64_t crc64(std::string_view bytes, uint64_t so_far) {
  // ISA-L inverts the value on the way in and out; Redis does not.
  return ~crc64_jones_refl(~so_far, reinterpret_cast<const unsigned char*>(bytes.data()),
                           bytes.size());
}

uint32_t crc32c(std::string_view bytes, uint32_t so_far) {
  constexpr size_t kLargestCall = size_t{1} << 30;  // ISA-L takes the length as an int
  uint32_t crc = ~so_far;
  while (!bytes.empty()) {
    const size_t length = std::min(bytes.size(), kLargestCall);
    auto* data = reinterpret_cast<unsigned char*>(const_cast<char*>(bytes.data()));
    crc = crc32_iscsi(data, static_cast<int>(length), crc);
    bytes.remove_prefix(length);
  }
  return ~crc;
}

}  // namespace ebb
