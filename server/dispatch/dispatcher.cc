#include "server/dispatch/dispatcher.h"

#include "persistence/base/logging.h"
#include "server/base/words.h"
#include "server/clients/waits.h"
#include "server/clients/watches.h"
#include "server/dispatch/command_table.h"
#include "server/dispatch/permissions.h"
#include "server/dispatch/tracked_reads.h"
#include "server/keyspace/effect_log.h"
#include "server/replicating/log_writer.h"
#include "server/stats/latency_monitor.h"
#include "server/stats/monitor_line.h"
#include "server/stats/slow_log.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

constexpr CommandFlags kShowsData = kWrite | kReadOnly | kMayReplicate | kRunsQueue;

// A web page can make a browser send these to a local port, with commands in the body.
bool is_http(std::string_view name) {
  return same_word(name, "post") || same_word(name, "host:");
}

// A blocked command is counted when it ends, even if its handler does not run again.
void count_unserved(Stats& stats, const Command& command, std::optional<std::string_view> error) {
  ++stats.total_commands_processed;
  ++stats.commands[command.number].calls;
  if (!error) return;
  ++stats.commands[command.number].failed_calls;
  stats.count_error(*error);
}

}  // namespace

bool Dispatcher::submit(Client& client, const Command* command, Arguments arguments,
                        std::string_view encoded) {
  const size_t reply_start = client.output.bytes().size();
  client.last_command = command;
  if (admission_.busy()) [[unlikely]] {
    // This is in the middle of another client's script, so time, the log and the keys are left
    // alone.
    admit_and_run(client, command, arguments, {});
    if (client.reply_mode != ReplyMode::kOn) mute(client, reply_start);
    return true;
  }
  begin_command(client);
  if (command != nullptr && admission_.plainly_admits(client, *command, arguments.size()))
      [[likely]] {
    run(client, *command, arguments, Call::Origin::kClient, encoded);
  } else if (!admit_and_run(client, command, arguments, encoded)) {
    services_.clients.end_command();
    return false;
  }
  if (client.reply_mode != ReplyMode::kOn) mute(client, reply_start);
  services_.clients.end_command();

  if (services_.waits.has_ready_keys() && !services_.log.loading()) {
    // Time stood still during a transaction or a script, and what it pushed may be due by now.
    if (command != nullptr && (command->has(kRunsQueue) || command->script_flags != nullptr)) {
      services_.log.advance_time();
      services_.keyspace.set_time(services_.log.now(), services_.keyspace.due_keys());
    }
    serve_blocked();
  }
  services_.log.seal_if_large();
  // An administrative command may have changed the role, the pause or the settings.
  if (command != nullptr && command->has(kAdmin | kRunsQueue)) {
    admission_.refresh();
  } else {
    admission_.refresh_if_stale();
  }
  return true;
}

void Dispatcher::begin_command(Client& client) {
  services_.clients.begin_command(client);
  services_.effects.uncommitted().begin_command();
}

bool Dispatcher::admit_and_run(Client& client, const Command* command, Arguments arguments,
                               std::string_view encoded) {
  if (command == nullptr) {
    refuse_unknown(client, arguments);
  } else if (const auto verdict = admission_.admit(client, *command, arguments); !verdict) {
    refuse(client, command, verdict.error().message);
  } else if (*verdict == Admission::Verdict::kPark) {
    services_.waits.park(client);
    return false;
  } else if (client.transaction && !command->has(kNotQueued)) {
    enqueue(client, *command, arguments);
  } else {
    run(client, *command, arguments, Call::Origin::kClient, encoded);
  }
  return true;
}

void Dispatcher::run_for_script(Client& client, const Command& command, Arguments arguments) {
  run(client, command, arguments, Call::Origin::kScript);
}

void Dispatcher::run_transaction(Client& client, const Transaction& transaction) {
  services_.effects.begin_transaction();
  for (const Transaction::Queued& queued : transaction.commands) {
    const Arguments request = queued.request.arguments();
    if (!still_permitted(client, *queued.command, request, acl::Context::kExec)) continue;
    run(client, *queued.command, request, Call::Origin::kTransaction);
  }
  services_.effects.end_transaction();
}

Status Dispatcher::replay(Client& client, const Command* command, Arguments arguments) {
  if (command == nullptr) return failure("{}", services_.commands.describe_unknown(arguments));
  if (!command->has(kWrite | kMayReplicate) && command->name != "select") {
    // A whole batch is applied at once, so a transaction needs no queue.
    if (command->name == "multi" || command->name == "exec" || command->name == "ping") return {};
    return failure("'{}' is not a command that Ebb can apply from a log", command->name);
  }
  if (!command->accepts(arguments.size())) return wrong_arity(command->name);

  Call call(services_, client, *command, arguments, Call::Origin::kLog);
  Status status = command->handler(call);
  client.output.bytes().truncate(0);
  if (!services_.log.loading()) {
    ++services_.stats.total_commands_processed;
    ++services_.stats.commands[command->number].calls;
    if (!services_.clients.monitors().empty()) show_monitors(client, *command, arguments);
  }
  return status;
}

void Dispatcher::serve_blocked() {
  // Expiry can make a key ready just before writes are held, and serving its client is a write.
  if (services_.log.leading() && !admission_.may_write()) return;
  while (services_.waits.has_ready_keys()) serve_blocked_on(services_.waits.take_ready_key());
}

void Dispatcher::refuse_unknown(Client& client, Arguments arguments) {
  if (is_http(arguments[0])) {
    log_debug("Closing client {} at {}: it speaks HTTP", client.id, client.peer.address);
    return services_.clients.close(client);
  }
  refuse(client, nullptr, services_.commands.describe_unknown(arguments));
}

void Dispatcher::refuse(Client& client, const Command* command, std::string_view error) {
  if (command != nullptr) ++services_.stats.commands[command->number].rejected_calls;
  std::string reply(error);
  if (command != nullptr && command->has(kRunsQueue)) {
    client.transaction.reset();
    services_.watches.forget(client);
    if (error.starts_with("ERR ")) error.remove_prefix(4);
    reply = fmt::format("EXECABORT Transaction discarded because of: {}", error);
  } else if (client.transaction) {
    client.transaction->refused = true;
  }
  if (client.tracking) use_up_caching(client, command);
  services_.stats.count_error(reply);
  client.reply().error(reply);
}

bool Dispatcher::still_permitted(Client& client, const Command& command, Arguments arguments,
                                 acl::Context context) {
  if (client.standing == Standing::kUnrestricted) return true;
  const Status permitted = check_permission(services_, client, command, arguments, context);
  if (!permitted) refuse(client, &command, permitted.error().message);
  return permitted.has_value();
}

void Dispatcher::enqueue(Client& client, const Command& command, Arguments arguments) {
  Transaction& transaction = *client.transaction;
  if (!transaction.refused) {
    transaction.commands.push_back({&command, StoredRequest(arguments)});
    transaction.memory_bytes +=
        sizeof(Transaction::Queued) + transaction.commands.back().request.memory_bytes();
    const CommandFlags flags = command.flags_for(services_, arguments);
    transaction.flags_of_any |= flags;
    transaction.flags_of_all &= flags;
  }
  client.reply().raw("+QUEUED\r\n");
}

bool Dispatcher::run(Client& client, const Command& command, Arguments arguments,
                     Call::Origin origin, std::string_view encoded) {
  const Keyspace& keyspace = services_.keyspace;
  const auto own_changes = [&] { return keyspace.changes() - keyspace.automatic_changes(); };
  const uint64_t changes_before = own_changes();
  const size_t logged_before = services_.effects.size();
  const size_t reply_start = client.output.bytes().size();
  const SteadyTime start = admission_.latest();
  const bool is_retry = client.wait != nullptr;

  Call call(services_, client, command, arguments, origin);
  if (const Status status = command.handler(call); !status) [[unlikely]] {
    client.output.truncate(reply_start);
    client.reply().error(status.error().message);
    services_.stats.count_error(status.error().message);
    ++services_.stats.commands[command.number].failed_calls;
  }

  UncommittedKeys& uncommitted = services_.effects.uncommitted();
  if (call.logged()) {
    // What is logged but is neither a message nor a counted change may alter anything.
    if (own_changes() == changes_before && !command.has(kPubSub)) uncommitted.change_everything();
  } else if (command.has(kWrite) && own_changes() != changes_before) {
    encoded.empty() ? services_.effects.add(call.database(), arguments)
                    : services_.effects.add_encoded(call.database(), encoded);
  }
  services_.keyspace.expired_stream().flush();
  const bool has_logged = services_.effects.size() != logged_before;
  if (has_logged || call.looked_beyond_keys()) uncommitted.depend_on_everything();
  if (command.has(kShowsData)) client.output.shows_data(uncommitted.dependency());
  if (client.tracking) [[unlikely]] {
    track_reads(services_.tracking, client, command, arguments);
    if (origin == Call::Origin::kClient) use_up_caching(client, &command);
  }
  if (has_logged && !command.has(kReadOnly)) {
    client.output.acknowledges_write();
    client.last_write = services_.log.pending_end();
  }
  if (!services_.clients.monitors().empty() && !is_retry) show_monitors(client, command, arguments);
  if (call.blocked()) {
    client.wait->on_unblock = [&stats = services_.stats, &command](auto error) {
      count_unserved(stats, command, error);
    };
    return false;
  }
  account(client, command, arguments, start);
  return true;
}

void Dispatcher::account(Client& client, const Command& command, Arguments arguments,
                         SteadyTime start) {
  const std::chrono::nanoseconds duration = admission_.tick() - start;
  ++services_.stats.total_commands_processed;
  services_.stats.commands[command.number].record(duration, services_.settings.latency_tracking);
  services_.latency.record(command.has(kFast) ? "fast-command" : "command", duration,
                           services_.log.now());
  if (services_.slow_log.is_slow(duration) && !command.has(kSkipSlowLog)) [[unlikely]] {
    services_.slow_log.record(arguments, duration, services_.log.now(), client.peer.address,
                              client.name);
  }
}

void Dispatcher::show_monitors(const Client& client, const Command& command, Arguments arguments) {
  if (!command.has(kAdmin | kSkipMonitor)) show_monitors(client, arguments);
}

void Dispatcher::show_monitors(const Client& client, Arguments arguments) {
  if (services_.clients.monitors().empty()) return;
  const std::string line =
      monitor_line(services_.loop.clock().precise_wall(), static_cast<int>(client.database),
                   client.peer.address, arguments);
  for (Client* const monitor : services_.clients.monitors()) {
    if (!monitor->closed) services_.clients.push(*monitor).status(line);
  }
}

void Dispatcher::serve_blocked_on(const KeyName& key) {
  const Client* skipped = nullptr;
  while (Client* const client = services_.waits.blocked_on(key, skipped)) {
    const Entry* const entry = services_.keyspace.find(key.first, key.second, kNoTrace);
    if (entry == nullptr && !services_.waits.any_retries_when_gone()) return;
    const bool suits = entry != nullptr && entry->type() == client->wait->type;
    if (client->closed || !(suits || client->wait->retries_when_gone)) {
      skipped = client;
      continue;
    }
    const Arguments request = client->wait->request->arguments();
    const size_t reply_start = client->output.bytes().size();
    services_.clients.note_news(*client);
    begin_command(*client);
    const Command& command = *services_.commands.find(request);
    if (!still_permitted(*client, command, request, acl::Context::kTopLevel) ||
        run(*client, command, request, Call::Origin::kClient)) {
      services_.waits.resume(*client);
    } else {
      skipped = client;
    }
    if (client->reply_mode == ReplyMode::kOff) client->output.truncate(reply_start);
    services_.clients.end_command();
  }
}

void Dispatcher::mute(Client& client, size_t reply_start) {
  client.output.truncate(reply_start);
  if (client.reply_mode == ReplyMode::kSkipThis) client.reply_mode = ReplyMode::kOn;
  if (client.reply_mode == ReplyMode::kSkipNext) client.reply_mode = ReplyMode::kSkipThis;
}

}  // namespace ebb
