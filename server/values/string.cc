#include "server/values/string.h"

#include <algorithm>

#include "persistence/common/copy_bytes.h"

namespace ebb {
namespace {

constexpr size_t kMostSpareBytes = size_t{1} << 20;

}  // namespace

void String::write(size_t offset, std::string_view text) {
  const size_t end = offset + text.size();
  if (bytes_.memory_bytes() == 0 || end > bytes_.room().size()) {
    bytes_.reserve(end + std::min(end, kMostSpareBytes));
  } else if (bytes_.is_shared()) {
    bytes_.reserve(std::max(size(), end));
  }
  char* const bytes = bytes_.room().data();
  if (offset > size()) std::fill(bytes + size(), bytes + offset, '\0');
  copy_bytes(text, bytes + offset);
  bytes_.resize(std::max(size(), end));
}

std::span<char> String::open(size_t least_size) {
  if (bytes_.memory_bytes() == 0) bytes_.reserve(least_size);
  write(least_size, {});
  return bytes_.room().first(size());
}

}  // namespace ebb
