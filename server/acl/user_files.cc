#include "server/acl/user_files.h"

#include <filesystem>
#include <system_error>

#include "server/base/words.h"
#include "server/config/config_file.h"

namespace ebb::acl {
namespace {

Status define_user(Users& users, std::string_view name, Arguments rules,
                   const Vocabulary& vocabulary) {
  EBB_TRY(check_user_name(name));
  const auto [place, is_new] = users.try_emplace(std::string(name), name, vocabulary);
  if (!is_new) return failure("Duplicate user '{}' found", name);
  const auto applied = place->second.apply(rules, vocabulary);
  if (applied) return {};
  // Any other word may be a password that has lost its ">".
  const auto& [index, rule, cause] = applied.error();
  if (rule.starts_with('+') || rule.starts_with('-')) {
    return failure("Error in applying operation '{}': {}", rule, cause);
  }
  return failure("Error in rule {}: {}", index + 1, cause);
}

Status read_user_line(Users& users, std::string_view line, const Vocabulary& vocabulary) {
  const std::vector<std::string_view> words = rule_words(line);
  if (words.empty() || words[0].starts_with('#')) return {};
  if (words.size() < 2 || words[0] != "user") {
    return failure("the line should start with user keyword followed by the username");
  }
  return define_user(users, words[1], Arguments(words).subspan(2), vocabulary);
}

}  // namespace

Result<Users> users_from(const UserLines& lines, const Vocabulary& vocabulary) {
  Users users;
  for (const auto& [name, words] : lines) {
    const std::vector<std::string_view> rules(words.begin(), words.end());
    if (const Status defined = define_user(users, name, rules, vocabulary); !defined) {
      return failure("user {}: {}", quote_word(name), defined.error().message);
    }
  }
  return users;
}

Result<Users> read_acl_file(const std::string& path, const Vocabulary& vocabulary) {
  const std::vector<std::string> lines = EBB_TRY(read_config_lines(path));
  Users users;
  for (size_t index = 0; index < lines.size(); ++index) {
    if (const Status read = read_user_line(users, lines[index], vocabulary); !read) {
      return failure("{}:{}: {}", path, index + 1, read.error().message);
    }
  }
  return users;
}

Status write_acl_file(const std::string& path, const Users& users) {
  std::string text;
  for (const auto& [name, user] : users) text += user.line() + '\n';
  // If the path is a link, it stays one.
  std::error_code unresolved;
  const std::string target = std::filesystem::canonical(path, unresolved);
  return replace_config_file(unresolved ? path : target, text);
}

}  // namespace ebb::acl
