#include "server/commands/common/help.h"

#include <absl/strings/ascii.h>

namespace ebb {
namespace {

std::string in_capitals(std::string_view name) {
  return absl::AsciiStrToUpper(std::string(name));
}

void reply_heading(Reply reply, std::string_view container, size_t lines_to_follow) {
  reply.array(1 + lines_to_follow);
  reply.status(in_capitals(container) +
               " <subcommand> [<arg> [value] [opt] ...]. Subcommands are:");
}

}  // namespace

Status help_from_lines(Call& call, std::initializer_list<std::string_view> lines) {
  const Reply reply = call.reply();
  reply_heading(reply, call[0], lines.size() + 2);
  for (const std::string_view line : lines) reply.status(line);
  reply.status("HELP");
  reply.status("    Print this help.");
  return {};
}

Status help_from_table(Call& call) {
  const Command& container = *call.command().container;
  const Reply reply = call.reply();
  reply_heading(reply, container.name, 2 * container.subcommands.size());
  std::vector<const Command*> rows = container.subcommands;
  std::erase(rows, &call.command());
  rows.push_back(&call.command());  // HELP comes last
  for (const Command* const row : rows) {
    reply.status(fmt::format("{}{}{}", in_capitals(row->name.substr(container.name.size() + 1)),
                             row->syntax.empty() ? "" : " ", row->syntax));
    reply.status(fmt::format("    {}", row->summary));
  }
  return {};
}

std::unexpected<Error> subcommand_syntax_error(const Call& call) {
  return failure("ERR unknown subcommand or wrong number of arguments for '{}'. Try {} HELP.",
                 call[1], in_capitals(call[0]));
}

}  // namespace ebb
