#pragma once

#include "server/dispatch/command.h"
#include "server/protocol/reply.h"

// Rows of the command table, in the shapes that COMMAND gives them.
namespace ebb {

void write_command_info(Reply reply, const Command& command);
void write_command_docs(Reply reply, const Command& command);
void write_key_flags(Reply reply, KeyFlags flags);

}  // namespace ebb
