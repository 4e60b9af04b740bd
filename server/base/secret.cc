#include "server/base/secret.h"

#include <cstddef>

namespace ebb {

bool same_secret(std::string_view offered, std::string_view secret) {
  if (secret.empty()) return offered.empty();
  // Volatile, so that the compiler cannot stop at the first difference.
  volatile size_t difference = offered.size() ^ secret.size();
  for (size_t index = 0; index < offered.size(); ++index) {
    difference =
        difference | static_cast<unsigned char>(offered[index] ^ secret[index % secret.size()]);
  }
  return difference == 0;
}

}  // namespace ebb
