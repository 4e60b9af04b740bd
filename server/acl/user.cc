#include "server/acl/user.h"

#include <absl/strings/str_split.h>
#include <fmt/format.h>

#include <algorithm>

#include "server/acl/password.h"
#include "server/base/secret.h"
#include "server/base/words.h"

namespace ebb::acl {
namespace {

constexpr std::string_view kPasswordSigns = "><#!";

// Cuts a rule off where a password or a hash begins, even one that has strayed into a selector.
std::string without_password(std::string_view rule) {
  for (size_t index = 0; index < rule.size(); ++index) {
    const bool starts_word = index == 0 || rule[index - 1] == '(' || rule[index - 1] == ' ';
    if (starts_word && kPasswordSigns.contains(rule[index])) {
      return fmt::format("{}(redacted)", rule.substr(0, index + 1));
    }
  }
  return std::string(rule);
}

}  // namespace

std::vector<std::string_view> rule_words(std::string_view text) {
  std::vector<std::string_view> words;
  for (const auto word : absl::StrSplit(absl::string_view(text.data(), text.size()),
                                        absl::ByAnyChar(" \t\r\n\v\f"), absl::SkipEmpty())) {
    words.emplace_back(word.data(), word.size());
  }
  return words;
}

Status check_user_name(std::string_view name) {
  if (name.empty()) return failure("Usernames can't be empty");
  if (!is_one_word(name)) return failure("Usernames can't contain spaces or null characters");
  return {};
}

User::User(std::string_view name, const Vocabulary& vocabulary)
    : name_(name), selectors_{Selector(vocabulary.catalog, vocabulary.all_channels)} {}

std::expected<void, RuleError> User::apply(Arguments words, const Vocabulary& vocabulary) {
  for (size_t index = 0; index < words.size(); ++index) {
    const size_t start = index;
    std::string rule(words[index]);
    while (rule.starts_with('(') && !rule.ends_with(')')) {
      if (++index == words.size()) {
        return std::unexpected(
            RuleError{start, "",
                      fmt::format("Unmatched parenthesis in acl selector starting at '{}'.",
                                  without_password(words[start]))});
      }
      rule.append(" ").append(words[index]);
    }
    if (const Status applied = apply_rule(rule, vocabulary); !applied) {
      return std::unexpected(RuleError{start, without_password(rule), applied.error().message});
    }
  }
  const auto reaches_everything = [](const Selector& selector) {
    return selector.has_all_keys() && selector.has_all_channels();
  };
  limits_keys_or_channels_ = !std::ranges::all_of(selectors_, reaches_everything);
  unrestricted_ = std::ranges::any_of(selectors_, [&](const Selector& selector) {
    return reaches_everything(selector) && selector.has_all_commands();
  });
  return {};
}

Status User::apply_rule(std::string_view rule, const Vocabulary& vocabulary) {
  if (rule.empty()) return {};
  if (kPasswordSigns.contains(rule[0])) return change_passwords(rule);
  if (rule[0] == '(') return add_selector(rule.substr(1, rule.size() - 2), vocabulary);
  const std::string word = to_lower(rule);
  if (word == "on" || word == "off") {
    enabled_ = word == "on";
  } else if (word == "nopass" || word == "resetpass") {
    needs_no_password_ = word == "nopass";
    password_hashes_.clear();
  } else if (word == "sanitize-payload" || word == "skip-sanitize-payload") {
    skips_sanitizing_ = word != "sanitize-payload";
  } else if (word == "clearselectors") {
    selectors_.erase(selectors_.begin() + 1, selectors_.end());
  } else if (word == "reset") {
    *this = User(name_, vocabulary);
  } else {
    return selectors_.front().apply(rule);
  }
  return {};
}

Status User::change_passwords(std::string_view rule) {
  const bool hashed = rule[0] == '#' || rule[0] == '!';
  if (hashed && !is_password_hash(rule.substr(1))) {
    return failure(
        "The password hash must be exactly 64 characters and contain only lowercase hexadecimal "
        "characters");
  }
  const std::string hash = hashed ? std::string(rule.substr(1)) : hash_password(rule.substr(1));
  if (rule[0] == '>' || rule[0] == '#') {
    if (std::ranges::count(password_hashes_, hash) == 0) password_hashes_.push_back(hash);
    needs_no_password_ = false;
  } else if (std::erase(password_hashes_, hash) == 0) {
    return failure("The password you are trying to remove from the user does not exist");
  }
  return {};
}

Status User::add_selector(std::string_view text, const Vocabulary& vocabulary) {
  Selector selector(vocabulary.catalog, vocabulary.all_channels);
  for (const std::string_view rule : rule_words(text)) {
    // Once saved, such a rule would be read back as the selector's end.
    if (rule.ends_with(')')) return failure("Syntax error");
    EBB_TRY(selector.apply(rule));
  }
  selectors_.push_back(std::move(selector));
  return {};
}

void User::require_password(std::string_view password) {
  needs_no_password_ = password.empty();
  password_hashes_.clear();
  if (!password.empty()) password_hashes_.push_back(hash_password(password));
}

bool User::accepts(std::string_view hash) const {
  bool matches = needs_no_password_;
  for (const std::string& known : password_hashes_) matches |= same_secret(hash, known);
  return enabled_ && matches;
}

std::optional<Denial> User::judge(const AccessRequest& request) const {
  Denial closest;
  for (const Selector& selector : selectors_) {
    const std::optional<Denial> denial = selector.judge(request);
    if (!denial) return std::nullopt;
    closest = std::max(closest, *denial);
  }
  return closest;
}

bool User::allows_channel(std::string_view channel, bool is_pattern) const {
  return std::ranges::any_of(selectors_, [&](const Selector& selector) {
    return selector.allows_channel(channel, is_pattern);
  });
}

std::vector<std::string_view> User::flags() const {
  std::vector<std::string_view> words{enabled_ ? "on" : "off"};
  if (needs_no_password_) words.emplace_back("nopass");
  words.emplace_back(skips_sanitizing_ ? "skip-sanitize-payload" : "sanitize-payload");
  return words;
}

std::vector<std::string> User::rules() const {
  std::vector<std::string> words;
  for (const std::string_view flag : flags()) words.emplace_back(flag);
  for (const std::string& hash : password_hashes_) words.push_back('#' + hash);
  for (const Selector& selector : selectors_) {
    std::vector<std::string> own = selector.rules();
    if (&selector != &selectors_.front()) {
      own.front() = '(' + own.front();
      own.back() += ')';
    }
    std::ranges::move(own, std::back_inserter(words));
  }
  return words;
}

std::string User::line() const {
  return fmt::format("user {} {}", name_, fmt::join(rules(), " "));
}

}  // namespace ebb::acl
