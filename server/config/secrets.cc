#include "server/config/secrets.h"

#include <algorithm>
#include <array>

#include "server/base/words.h"

namespace ebb {

bool is_secret_setting(std::string_view name) {
  static constexpr auto kSecretSettings =
      std::to_array<std::string_view>({"requirepass", "masterauth", "masteruser", "sentinel-pass",
                                       "tls-key-file-pass", "tls-client-key-file-pass", "user"});
  return std::ranges::any_of(kSecretSettings,
                             [&](std::string_view secret) { return same_word(name, secret); });
}

}  // namespace ebb
