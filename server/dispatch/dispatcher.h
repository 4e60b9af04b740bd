#pragma once

#include <string_view>

#include "server/acl/access_request.h"
#include "server/clients/client.h"
#include "server/clients/key_map.h"
#include "server/dispatch/call.h"

namespace ebb {

class Admission;
class Authorizer;
class CommandClock;
class CommandTable;
class LatencyMonitor;
class LogWriter;
class NodeRole;
class SlowLog;
class Tracking;
class Watches;
struct Stats;

// Takes a request to its handler, and does what follows every command: the log, the statistics,
// the monitors, and the clients that it unblocked.
class Dispatcher {
 public:
  struct Parts {
    CallContext context;
    const CommandTable& commands;
    Admission& admission;
    const Authorizer& authorizer;
    CommandClock& clock;
    const NodeRole& role;
    LogWriter& log;
    Watches& watches;
    Tracking& tracking;
    Stats& stats;
    SlowLog& slow_log;
    LatencyMonitor& latency;
  };

  explicit Dispatcher(const Parts& parts) : parts_(parts) {}

  // Runs, queues or refuses a client's request, and replies. `command` is what the table found for
  // it. Returns false if the client was parked instead: the request must be submitted again.
  // Call Admission::refresh after reading the requests and before submitting them.
  // `encoded` is as RequestWindow gives it.
  bool submit(Client& client, const Command* command, Arguments arguments,
              std::string_view encoded);

  // For EXEC: runs the queued commands as one transaction, each adding its reply.
  void run_transaction(Client& client, const Transaction& transaction);

  // Runs a command that `caller`'s script has checked. `client` is the script's own.
  void run_for_script(Client& client, const Client& caller, const Command& command,
                      Arguments arguments);

  // Runs a command from a log. `client` carries the selected database, and gets no reply.
  [[nodiscard]] Status replay(Client& client, const Command* command, Arguments arguments);

  // Runs the blocked commands whose keys have become ready.
  void serve_blocked();

 private:
  Keyspace& keyspace() const { return parts_.context.keyspace; }
  EffectLog& effects() const { return parts_.context.effects; }
  Clients& clients() const { return parts_.context.clients; }
  Waits& waits() const { return parts_.context.waits; }

  // For a command that is not part of another.
  void begin_command(Client& client);
  // Returns false if the client was parked.
  [[gnu::noinline]] bool admit_and_run(Client& client, const Command* command, Arguments arguments,
                                       std::string_view encoded);
  void refuse_unknown(Client& client, Arguments arguments);
  void refuse(Client& client, const Command* command, std::string_view error);
  // Checks a command that has waited since it was admitted, and refuses it if its user has changed
  // so as to forbid it.
  bool still_permitted(Client& client, const Command& command, Arguments arguments,
                       acl::Context context);
  void enqueue(Client& client, const Command& command, Arguments arguments);
  // Returns false if the command blocked.
  bool run(Client& client, const Command& command, Arguments arguments, Call::Origin origin,
           std::string_view encoded = {});
  void account(Client& client, const Command& command, Arguments arguments, SteadyTime start);
  void show_monitors(const Client& client, const Command& command, Arguments arguments);
  void serve_blocked_on(const KeyName& key);
  static void mute(Client& client, size_t reply_start);

  const Parts parts_;
};

}  // namespace ebb
