#pragma once

#include <string>

#include "server/acl/user.h"
#include "server/config/configuration.h"

// Users as files hold them. An error may go to the log, so it never quotes what could be a
// password.
namespace ebb::acl {

// From the `user` lines of the configuration.
[[nodiscard]] Result<Users> users_from(const UserLines& lines, const Vocabulary& vocabulary);

[[nodiscard]] Result<Users> read_acl_file(const std::string& path, const Vocabulary& vocabulary);
// Replaces the file in one step that survives a crash.
[[nodiscard]] Status write_acl_file(const std::string& path, const Users& users);

}  // namespace ebb::acl
