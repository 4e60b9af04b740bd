#include "server/acl/selector.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <functional>

#include "server/base/glob.h"
#include "server/base/words.h"

namespace ebb::acl {
namespace {

constexpr KeyAccess kFullAccess = kReadAccess | kWriteAccess;

std::unexpected<Error> malformed_rule() {
  return failure("Syntax error");
}

std::unexpected<Error> unknown_name() {
  return failure("Unknown command or category name in ACL");
}

std::unexpected<Error> pattern_after_all(std::string_view kind, std::string_view listed) {
  return failure(
      "Adding a pattern after the * pattern (or the 'all{0}' flag) is not valid and does not have "
      "any effect. Try 'reset{0}' to start with an empty list of {1}",
      kind, listed);
}

// Whether `name` is "command|something".
bool is_below(std::string_view name, std::string_view command) {
  return name.starts_with(command) && name.substr(command.size()).starts_with('|');
}

// The letters between "%" and "~".
Result<KeyAccess> access_from(std::string_view letters) {
  if (same_word(letters, "r")) return kReadAccess;
  if (same_word(letters, "w")) return kWriteAccess;
  if (same_word(letters, "rw") || same_word(letters, "wr")) return kFullAccess;
  return malformed_rule();
}

}  // namespace

bool is_one_word(std::string_view text) {
  return std::ranges::none_of(
      text, [](unsigned char letter) { return letter == 0 || absl::ascii_isspace(letter); });
}

Status Selector::apply(std::string_view rule) {
  if (rule.empty() || !is_one_word(rule)) return malformed_rule();
  const std::string word = to_lower(rule);
  if (word == "allkeys" || word == "~*" || word == "resetkeys") {
    all_keys_ = word != "resetkeys";
    key_patterns_.clear();
  } else if (word == "allchannels" || word == "&*" || word == "resetchannels") {
    all_channels_ = word != "resetchannels";
    channel_patterns_.clear();
  } else if (word == "allcommands" || word == "+@all") {
    reset_commands(true);
  } else if (word == "nocommands" || word == "-@all") {
    reset_commands(false);
  } else if (rule[0] == '~' || rule[0] == '%') {
    return add_key_pattern(rule);
  } else if (rule[0] == '&') {
    return add_channel_pattern(rule.substr(1));
  } else if (rule[0] == '+' || rule[0] == '-') {
    const std::string_view subject = std::string_view(word).substr(1);
    const bool allowed = rule[0] == '+';
    EBB_TRY(subject.starts_with('@') ? apply_category(subject.substr(1), allowed)
                                     : apply_command(subject, allowed));
    record(subject, allowed);
  } else {
    return malformed_rule();
  }
  return {};
}

Status Selector::add_key_pattern(std::string_view rule) {
  if (all_keys_) return pattern_after_all("keys", "patterns");
  const size_t tilde = std::min(rule.find('~'), rule.size());
  KeyAccess access = kFullAccess;
  if (tilde > 0) access = EBB_TRY(access_from(rule.substr(1, tilde - 1)));
  const std::string_view glob = rule.substr(std::min(tilde + 1, rule.size()));
  const auto known = std::ranges::find(key_patterns_, glob, &KeyPattern::glob);
  if (known != key_patterns_.end()) access |= known->access;
  if (glob == "*" && access == kFullAccess) {
    // A rule that covers every key is saved as "~*", and no pattern may follow that.
    all_keys_ = true;
    key_patterns_.clear();
  } else if (known != key_patterns_.end()) {
    known->access = access;
  } else {
    key_patterns_.push_back({std::string(glob), access});
  }
  return {};
}

Status Selector::add_channel_pattern(std::string_view glob) {
  if (all_channels_) return pattern_after_all("channels", "channels");
  if (!allows_channel(glob, /*is_pattern=*/true)) channel_patterns_.emplace_back(glob);
  return {};
}

void Selector::reset_commands(bool allowed) {
  allowed_.assign(allowed_.size(), allowed);
  first_arguments_.clear();
  command_rules_.assign(1, allowed ? "+@all" : "-@all");
}

Status Selector::apply_category(std::string_view name, bool allowed) {
  if (std::ranges::count(catalog_->categories, name) == 0) return unknown_name();
  for (size_t number = 0; number < allowed_.size(); ++number) {
    if (std::ranges::count(catalog_->commands[number].categories, name) > 0) {
      set_command(number, allowed);
    }
  }
  return {};
}

Status Selector::apply_command(std::string_view name, bool allowed) {
  if (!catalog_->number_of(name)) return apply_first_argument(name, allowed);
  for (size_t number = 0; number < allowed_.size(); ++number) {
    const std::string_view candidate = catalog_->commands[number].name;
    if (candidate == name || is_below(candidate, name)) set_command(number, allowed);
  }
  return {};
}

Status Selector::apply_first_argument(std::string_view name, bool allowed) {
  const size_t bar = name.rfind('|');
  const std::string_view command = name.substr(0, bar);
  const std::optional<size_t> number = catalog_->number_of(command);
  if (!number) return unknown_name();
  if (catalog_->commands[*number].absent) return {};  // its subcommands are not known
  if (!allowed) return unknown_name();
  if (command.contains('|')) return failure("Allowing first-arg of a subcommand is not supported");
  const std::string_view word = name.substr(bar + 1);
  if (word.empty()) return malformed_rule();
  const auto is_subcommand = [&](const auto& entry) { return is_below(entry.name, command); };
  if (std::ranges::any_of(catalog_->commands, is_subcommand)) return unknown_name();
  std::erase_if(first_arguments_, [&](const FirstArgument& known) {
    return known.command == *number && known.word == word;
  });
  first_arguments_.push_back({*number, std::string(word)});
  return {};
}

void Selector::set_command(size_t number, bool allowed) {
  allowed_[number] = allowed;
  std::erase_if(first_arguments_,
                [number](const FirstArgument& known) { return known.command == number; });
}

// A rule overrides all earlier ones about its subject, so the list does not grow for ever.
void Selector::record(std::string_view subject, bool allowed) {
  std::erase_if(command_rules_, [subject](std::string_view rule) {
    return rule.substr(1) == subject || is_below(rule.substr(1), subject);
  });
  command_rules_.push_back(fmt::format("{}{}", allowed ? '+' : '-', subject));
}

std::optional<Denial> Selector::judge(const AccessRequest& request) const {
  if (!allows_command(request)) return Denial{Reason::kCommand};
  for (const Resource& resource : request.resources) {
    const std::string_view name = request.arguments[resource.index];
    if (resource.kind == Resource::Kind::kKey) {
      if (!allows_key(name, resource.access)) return Denial{Reason::kKey, resource.index};
    } else if (!allows_channel(name, resource.kind == Resource::Kind::kChannelPattern)) {
      return Denial{Reason::kChannel, resource.index};
    }
  }
  return std::nullopt;
}

bool Selector::allows_command(const AccessRequest& request) const {
  if (allowed_[request.command]) return true;
  return request.arguments.size() > 1 &&
         std::ranges::any_of(first_arguments_, [&](const FirstArgument& known) {
           return known.command == request.command && same_word(known.word, request.arguments[1]);
         });
}

bool Selector::allows_key(std::string_view key, KeyAccess access) const {
  return all_keys_ || std::ranges::any_of(key_patterns_, [&](const KeyPattern& pattern) {
           return (pattern.access & access) == access && glob_match(pattern.glob, key);
         });
}

// A client's pattern must be spelled as a rule's is: matching it as text would let "a*" pass "a?".
bool Selector::allows_channel(std::string_view name, bool is_pattern) const {
  return all_channels_ || std::ranges::any_of(channel_patterns_, [&](std::string_view glob) {
           return is_pattern ? glob == name : glob_match(glob, name);
         });
}

bool Selector::reads_every_key() const {
  return all_keys_ || std::ranges::any_of(key_patterns_, [](const KeyPattern& pattern) {
           return (pattern.access & kReadAccess) != 0 && pattern.glob == "*";
         });
}

bool Selector::has_all_commands() const {
  return std::ranges::all_of(allowed_, std::identity());
}

std::vector<std::string> Selector::key_rules() const {
  if (all_keys_) return {"~*"};
  std::vector<std::string> words;
  words.reserve(key_patterns_.size());
  for (const auto& [glob, access] : key_patterns_) {
    const char* const limit = access == kReadAccess ? "%R" : "%W";
    words.push_back(fmt::format("{}~{}", access == kFullAccess ? "" : limit, glob));
  }
  return words;
}

std::vector<std::string> Selector::channel_rules() const {
  if (all_channels_) return {"&*"};
  std::vector<std::string> words;
  words.reserve(channel_patterns_.size());
  for (const std::string& glob : channel_patterns_) words.push_back('&' + glob);
  return words;
}

std::vector<std::string> Selector::command_rules() const {
  return command_rules_;
}

std::vector<std::string> Selector::rules() const {
  std::vector<std::string> words = key_rules();
  if (!all_channels_) words.emplace_back("resetchannels");  // whatever acl-pubsub-default is then
  std::ranges::copy(channel_rules(), std::back_inserter(words));
  std::ranges::copy(command_rules_, std::back_inserter(words));
  return words;
}

}  // namespace ebb::acl
