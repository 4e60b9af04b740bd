#include "persistence/files/file_system.h"

namespace ebb {

Status File::write(uint64_t position, std::string_view bytes) {
  while (!bytes.empty()) {
    const size_t written = EBB_TRY(write_some(position, bytes));
    position += written;
    bytes.remove_prefix(written);
  }
  return {};
}

}  // namespace ebb
