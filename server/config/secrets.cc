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

bool same_secret(std::string_view shown, std::string_view secret) {
  if (secret.empty()) return shown.empty();
  volatile size_t difference = shown.size() ^ secret.size();
  for (size_t i = 0; i < shown.size(); ++i) {
    difference = difference | static_cast<unsigned char>(shown[i] ^ secret[i % secret.size()]);
  }
  return difference == 0;
}

}  // namespace ebb
