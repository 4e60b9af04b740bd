#pragma once

#include <string>
#include <string_view>

#include "persistence/common/result.h"

namespace ebb::acl {

// SHA-256 in lower-case hexadecimal: the only form in which a user's password is kept.
std::string hash_password(std::string_view password);
bool is_password_hash(std::string_view text);

// Hexadecimal digits from a generator that is fit for secrets.
[[nodiscard]] Result<std::string> generate_password(size_t digits);

}  // namespace ebb::acl
