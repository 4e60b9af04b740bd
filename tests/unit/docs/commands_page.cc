#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "persistence/common/check.h"
#include "server/commands/all_commands.h"
#include "server/config/formats.h"
#include "server/dispatch/categories.h"
#include "server/dispatch/command_table.h"
#include "server/dispatch/unsupported.h"
#include "tests/unit/docs/pages.h"

namespace ebb {
namespace {

constexpr std::string_view kCommandsIntroduction = R"(# Commands

Each command answers as in Redis 7.2, apart from what [compatibility.md](compatibility.md) lists. In the syntax,
`[ ]` is optional, `< >` is a required choice, and `...` repeats. The categories are Redis's ACL categories.

)";

constexpr std::pair<std::string_view, std::string_view> kGroupTitles[] = {
    {"generic", "Keys"},
    {"string", "Strings"},
    {"list", "Lists"},
    {"hash", "Hashes"},
    {"set", "Sets"},
    {"sorted-set", "Sorted sets"},
    {"stream", "Streams"},
    {"bitmap", "Bits"},
    {"hyperloglog", "HyperLogLog"},
    {"geo", "Places"},
    {"pubsub", "Pub/sub"},
    {"transactions", "Transactions"},
    {"connection", "Connections"},
    {"server", "Server"},
    {"scripting", "Scripts and functions"},
};

std::string as_typed(std::string_view name) {
  std::string typed = absl::AsciiStrToUpper(std::string(name));
  std::ranges::replace(typed, '|', ' ');
  return typed;
}

std::string command_row(const Command& command) {
  const std::string usage = fmt::format("{}{}{}", as_typed(command.name),
                                        command.syntax.empty() ? "" : " ", command.syntax);
  return fmt::format("| {} | {} | {} |\n", code_in_cell(usage), command.summary,
                     fmt::join(categories_of(command), " "));
}

std::string missing_features_section() {
  std::string text =
      "\n## Not supported\n\nThese fail with an error that names the feature, and abort a "
      "transaction that holds them.\n\n| Feature | Commands |\n| --- | --- |\n";
  for (const MissingFeature& feature : missing_features()) {
    std::vector<std::string> names;
    for (const std::string_view name : value_words(feature.commands)) {
      names.push_back(code_in_cell(as_typed(name)));
    }
    std::string title(feature.name);
    title.front() = absl::ascii_toupper(title.front());
    text += fmt::format("| {} | {} |\n", title, fmt::join(names, " "));
  }
  return text;
}

}  // namespace

std::string commands_page() {
  const CommandTable table(all_commands());
  std::map<std::string_view, std::map<std::string, const Command*>> groups;
  for (const Command& command : table.all()) {
    if (command.handler != nullptr) groups[command.group][as_typed(command.name)] = &command;
  }
  std::string text(kCommandsIntroduction);
  text += generated_notice("the rows in `server/commands`");
  for (const auto& [group, title] : kGroupTitles) {
    text +=
        fmt::format("\n## {}\n\n| Command | Summary | Categories |\n| --- | --- | --- |\n", title);
    for (const auto& [name, command] : groups[group]) text += command_row(*command);
    groups.erase(group);
  }
  EBB_CHECK(groups.empty());  // a new group needs a title above
  return text + missing_features_section();
}

}  // namespace ebb
