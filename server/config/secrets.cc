#include "server/config/secrets.h"

#include <algorithm>
#include <array>
#include <filesystem>

#include "server/base/words.h"
#include "server/config/config_file.h"

namespace ebb {
namespace {

struct FiledSecret {
  std::string_view name;
  std::string Settings::* value;
  std::string Settings::* path;
};

constexpr FiledSecret kFiledSecrets[] = {
    {"requirepass", &Settings::requirepass, &Settings::requirepass_file},
    {"masterauth", &Settings::masterauth, &Settings::masterauth_file},
    {"sentinel-pass", &Settings::sentinel_pass, &Settings::sentinel_pass_file},
};

}  // namespace

bool is_secret_setting(std::string_view name) {
  static constexpr auto kSecretSettings = std::to_array<std::string_view>(
      {"requirepass", "masterauth", "masteruser", "sentinel-pass", "tls-key-file-pass",
       "tls-client-key-file-pass", "etcd-password", "user"});
  return std::ranges::any_of(kSecretSettings,
                             [&](std::string_view secret) { return same_word(name, secret); });
}

Status read_secret_files(Settings& settings) {
  for (const auto& [name, value, path] : kFiledSecrets) {
    if ((settings.*path).empty()) continue;
    if (!(settings.*value).empty()) return failure("set either {0} or {0}-file, not both", name);
    Result<std::string> secret =
        read_password_file(std::filesystem::path(settings.dir) / settings.*path);
    if (!secret) return failure("{}-file: {}", name, secret.error().message);
    settings.*value = *std::move(secret);
  }
  return {};
}

void forget_filed_secrets(Settings& settings) {
  for (const auto& [name, value, path] : kFiledSecrets) {
    if (!(settings.*path).empty()) (settings.*value).clear();
  }
}

}  // namespace ebb
