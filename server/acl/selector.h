#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"
#include "server/acl/access_request.h"
#include "server/acl/catalog.h"

namespace ebb::acl {

// Whether text can stand as one word in a line of an ACL file.
bool is_one_word(std::string_view text);

// One set of permissions: commands, and the keys and channels that they may be used on.
class Selector {
 public:
  // It starts with no commands and no keys. `catalog` must outlive it.
  Selector(const Catalog& catalog, bool all_channels)
      : catalog_(&catalog), allowed_(catalog.commands.size()), all_channels_(all_channels) {}

  // Takes a rule such as "+get", "~cache:*" or "resetchannels". A failure changes nothing.
  [[nodiscard]] Status apply(std::string_view rule);

  std::optional<Denial> judge(const AccessRequest& request) const;
  bool allows_channel(std::string_view name, bool is_pattern) const;
  bool reads_every_key() const;
  bool has_all_keys() const { return all_keys_; }
  bool has_all_channels() const { return all_channels_; }
  bool has_all_commands() const;

  // The rules that would build it again, by kind and together.
  std::vector<std::string> key_rules() const;
  std::vector<std::string> channel_rules() const;
  std::vector<std::string> command_rules() const;
  std::vector<std::string> rules() const;

 private:
  struct KeyPattern {
    std::string glob;
    KeyAccess access;
  };

  // Allows a command that is otherwise denied, if this word follows its name: "+select|0".
  struct FirstArgument {
    size_t command;
    std::string word;
  };

  Status add_key_pattern(std::string_view rule);
  Status add_channel_pattern(std::string_view glob);
  void reset_commands(bool allowed);
  Status apply_category(std::string_view name, bool allowed);
  Status apply_command(std::string_view name, bool allowed);
  Status apply_first_argument(std::string_view name, bool allowed);
  void set_command(size_t number, bool allowed);
  void record(std::string_view subject, bool allowed);
  bool allows_command(const AccessRequest& request) const;
  bool allows_key(std::string_view key, KeyAccess access) const;

  const Catalog* catalog_;
  std::vector<bool> allowed_;
  std::vector<FirstArgument> first_arguments_;
  std::vector<std::string> command_rules_{"-@all"};
  std::vector<KeyPattern> key_patterns_;
  std::vector<std::string> channel_patterns_;
  bool all_keys_ = false;
  bool all_channels_;
};

}  // namespace ebb::acl
