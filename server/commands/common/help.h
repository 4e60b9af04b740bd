#pragma once

#include "server/dispatch/call.h"

namespace ebb {

// The handler of any HELP subcommand. It lists the syntax and summary of its sibling rows.
Status help_from_table(Call& call);
// The same for one whose rows say too little. It adds the heading, and the entry for HELP itself.
Status help_from_lines(Call& call, std::initializer_list<std::string_view> lines);

// For a subcommand that was given more words than it takes.
std::unexpected<Error> subcommand_syntax_error(const Call& call);

}  // namespace ebb
