#pragma once

#include "server/dispatch/command.h"

namespace ebb {

class Tracking;
struct Client;

// For a client that tracks, after each command that it runs, be it directly, in a transaction or
// from a script.
void track_reads(Tracking& tracking, const Client& client, const Command& command,
                 Arguments arguments);

// For a client that tracks, after each request, even a refused one: CLIENT CACHING covers the next
// command, or the next transaction.
void use_up_caching(Client& client, const Command* command);

}  // namespace ebb
