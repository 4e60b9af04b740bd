#include "server/acl/password.h"

#include <fmt/format.h>
#include <openssl/rand.h>
#include <openssl/sha.h>

#include <array>
#include <span>
#include <vector>

#include "persistence/common/check.h"

namespace ebb::acl {
namespace {

constexpr size_t kHashBytes = SHA256_DIGEST_LENGTH;

std::string in_hexadecimal(std::span<const unsigned char> bytes) {
  return fmt::format("{:02x}", fmt::join(bytes, ""));
}

}  // namespace

std::string hash_password(std::string_view password) {
  std::array<unsigned char, kHashBytes> digest{};
  const auto* const bytes = reinterpret_cast<const unsigned char*>(password.data());
  EBB_CHECK(SHA256(bytes, password.size(), digest.data()) != nullptr);
  return in_hexadecimal(digest);
}

bool is_password_hash(std::string_view text) {
  return text.size() == 2 * kHashBytes &&
         text.find_first_not_of("0123456789abcdef") == std::string_view::npos;
}

Result<std::string> generate_password(size_t digits) {
  std::vector<unsigned char> bytes((digits + 1) / 2);
  if (RAND_bytes(bytes.data(), static_cast<int>(bytes.size())) != 1) {
    return failure("the system has no randomness to give");
  }
  return in_hexadecimal(bytes).substr(0, digits);
}

}  // namespace ebb::acl
