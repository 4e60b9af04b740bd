#pragma once

#include <string_view>

#include "server/acl/demand.h"
#include "server/clients/key_map.h"
#include "server/dispatch/admission.h"
#include "server/dispatch/call.h"

namespace ebb {

// Takes a request to its handler, and does what follows every command: the log, the statistics,
// the monitors, and the clients that it unblocked.
class Dispatcher {
 public:
  // Of `services`, only the loop and the keyspace need be constructed yet.
  explicit Dispatcher(const Services& services) : services_(services), admission_(services) {}

  Admission& admission() { return admission_; }

  // Runs, queues or refuses a client's request, and replies. `command` is what the table found for
  // it. Returns false if the client was parked instead: the request must be submitted again.
  // Call Admission::refresh after reading the requests and before submitting them.
  // `encoded` is as RequestWindow gives it.
  bool submit(Client& client, const Command* command, Arguments arguments,
              std::string_view encoded);

  // For EXEC: runs the queued commands as one transaction, each adding its reply.
  void run_transaction(Client& client, const Transaction& transaction);

  // For a script's command, which the script has checked. `client` is the script's own.
  void run_for_script(Client& client, const Command& command, Arguments arguments);
  // For a command that shows itself, ahead of those that it runs.
  void show_monitors(const Client& client, Arguments arguments);

  // Runs a command from a log. `client` carries the selected database, and gets no reply.
  [[nodiscard]] Status replay(Client& client, const Command* command, Arguments arguments);

  // Runs the blocked commands whose keys have become ready.
  void serve_blocked();

 private:
  // For a command that is not part of another.
  void begin_command(Client& client);
  // Returns false if the client was parked.
  [[gnu::noinline]] bool admit_and_run(Client& client, const Command* command, Arguments arguments,
                                       std::string_view encoded);
  void refuse_unknown(Client& client, Arguments arguments);
  void refuse(Client& client, const Command* command, std::string_view error);
  // For a command that has waited since it was admitted. If not, it has been refused.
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

  const Services& services_;
  Admission admission_;
};

}  // namespace ebb
