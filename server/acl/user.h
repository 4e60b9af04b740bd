#pragma once

#include <expected>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/acl/selector.h"

namespace ebb::acl {

inline constexpr std::string_view kDefaultUser = "default";

// What is needed to interpret a rule.
struct Vocabulary {
  const Catalog& catalog;
  bool all_channels;  // acl-pubsub-default: what a new selector starts with
};

struct RuleError {
  size_t index;      // of the word at which the rule starts
  std::string rule;  // without any password
  std::string cause;
};

[[nodiscard]] Status check_user_name(std::string_view name);

// A name, its passwords, and its permissions. A request is allowed if any one selector allows all
// of it. It is a plain value, so a copy can go to another thread.
class User {
 public:
  // A new user is disabled, and has no password that works and no permissions.
  User(std::string_view name, const Vocabulary& vocabulary);

  // Applies rules in order. A selector, in parentheses, may be one word or span several. After a
  // failure the user is half changed, so work on a copy.
  [[nodiscard]] std::expected<void, RuleError> apply(Arguments words, const Vocabulary& vocabulary);
  // As `requirepass` does: this is the only password, or if it is empty, none is needed.
  void require_password(std::string_view password);

  const std::string& name() const { return name_; }
  bool needs_no_password() const { return needs_no_password_; }
  // Whether anyone can log in as this user.
  bool is_open() const { return enabled_ && needs_no_password_; }
  // Takes the result of hash_password. The time taken does not depend on how much of it matches.
  bool accepts(std::string_view hash) const;

  // Whether every request is allowed.
  bool is_unrestricted() const { return unrestricted_; }
  // If not, an AccessRequest need not list its resources.
  bool limits_keys_or_channels() const { return limits_keys_or_channels_; }
  std::optional<Denial> judge(const AccessRequest& request) const;
  bool allows_channel(std::string_view channel, bool is_pattern) const;

  std::vector<std::string_view> flags() const;
  const std::vector<std::string>& password_hashes() const { return password_hashes_; }
  // The first is the one that rules outside parentheses change.
  const std::vector<Selector>& selectors() const { return selectors_; }
  // The words that would build it again.
  std::vector<std::string> rules() const;
  // Its line in an ACL file.
  std::string line() const;

 private:
  Status apply_rule(std::string_view rule, const Vocabulary& vocabulary);
  Status change_passwords(std::string_view rule);
  Status add_selector(std::string_view text, const Vocabulary& vocabulary);

  std::string name_;
  std::vector<std::string> password_hashes_;
  std::vector<Selector> selectors_;
  bool enabled_ = false;
  bool needs_no_password_ = false;
  bool skips_sanitizing_ = false;  // only reported: Ebb checks every payload
  bool unrestricted_ = false;
  bool limits_keys_or_channels_ = true;
};

using Users = std::map<std::string, User, std::less<>>;

// Splits at white space. Quotes mean nothing in rules.
std::vector<std::string_view> rule_words(std::string_view text);

}  // namespace ebb::acl
