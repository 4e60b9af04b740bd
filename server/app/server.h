#pragma once

namespace ebb {

class Configuration;
class OsProcess;

// Puts the real clock, files, sockets and node around an engine, and runs it on this thread until
// it is shut down. Returns the exit status, having logged the cause of any failure.
int run_server(Configuration& configuration, OsProcess& process);

}  // namespace ebb
