#include "server/dispatch/dispatcher.h"

#include "persistence/common/logging.h"
#include "server/base/words.h"
#include "server/clients/waits.h"
#include "server/clients/watches.h"
#include "server/dispatch/admission.h"
#include "server/dispatch/command_table.h"
#include "server/dispatch/permissions.h"
#include "server/dispatch/tracked_reads.h"
#include "server/node_link/log_writer.h"
#include "server/stats/latency_monitor.h"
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
  if (parts_.admission.busy()) [[unlikely]] {
    // Another client's script is running, so the time, the log and the keys must not change.
    admit_and_run(client, command, arguments, {});
    if (client.reply_mode != ReplyMode::kOn) mute(client, reply_start);
    return true;
  }
  begin_command(client);
  if (command != nullptr && parts_.admission.takes_fast_path(client, *command, arguments.size()))
      [[likely]] {
    run(client, *command, arguments, Call::Origin::kClient, encoded);
  } else if (!admit_and_run(client, command, arguments, encoded)) {
    clients().end_command();
    return false;
  }
  if (client.reply_mode != ReplyMode::kOn) mute(client, reply_start);
  clients().end_command();

  if (waits().has_ready_keys() && !parts_.log.loading()) {
    // Time stood still during a transaction or a script, and what it pushed may be due by now.
    if (command != nullptr && (command->has(kRunsQueue) || command->script_flags != nullptr)) {
      parts_.log.advance_time();
      keyspace().set_time(parts_.log.now(), keyspace().due_keys());
    }
    serve_blocked();
  }
  parts_.log.seal_if_large();
  // An administrative command may have changed the role, the pause or the settings.
  if (command != nullptr && command->has(kAdmin | kRunsQueue)) {
    parts_.admission.refresh();
  } else {
    parts_.admission.refresh_if_stale();
  }
  return true;
}

void Dispatcher::begin_command(Client& client) {
  clients().begin_command(client);
  effects().uncommitted().begin_command();
}

bool Dispatcher::admit_and_run(Client& client, const Command* command, Arguments arguments,
                               std::string_view encoded) {
  if (command == nullptr) {
    refuse_unknown(client, arguments);
  } else if (const auto verdict = parts_.admission.admit(client, *command, arguments); !verdict) {
    refuse(client, command, verdict.error().message);
  } else if (*verdict == Admission::Verdict::kPark) {
    waits().park(client);
    return false;
  } else if (client.transaction && !command->has(kNotQueued)) {
    enqueue(client, *command, arguments);
  } else {
    run(client, *command, arguments, Call::Origin::kClient, encoded);
  }
  return true;
}

void Dispatcher::run_for_script(Client& client, const Client& caller, const Command& command,
                                Arguments arguments) {
  run(client, command, arguments, Call::Origin::kScript);
  if (caller.tracking) track_reads(parts_.tracking, caller, command, arguments);
}

void Dispatcher::run_transaction(Client& client, const Transaction& transaction) {
  effects().begin_transaction();
  for (const Transaction::Queued& queued : transaction.commands) {
    const Arguments request = queued.request.arguments();
    if (!still_permitted(client, *queued.command, request, acl::Context::kExec)) continue;
    run(client, *queued.command, request, Call::Origin::kTransaction);
  }
  effects().end_transaction();
}

Status Dispatcher::replay(Client& client, const Command* command, Arguments arguments) {
  if (command == nullptr) return failure("{}", parts_.commands.describe_unknown(arguments));
  if (!command->has(kWrite | kMayReplicate) && command->name != "select") {
    // A whole batch is applied at once, so a transaction needs no queue.
    if (command->name == "multi" || command->name == "exec" || command->name == "ping") return {};
    return failure("'{}' is not a command that Ebb can apply from a log", command->name);
  }
  if (!command->accepts(arguments.size())) return wrong_arity(command->name);

  Call call(parts_.context, client, *command, arguments, Call::Origin::kLog);
  Status status = command->handler(call);
  client.output.bytes().truncate(0);
  if (!parts_.log.loading()) {
    ++parts_.stats.total_commands_processed;
    ++parts_.stats.commands[command->number].calls;
    if (!clients().monitors().empty()) show_monitors(client, *command, arguments);
  }
  return status;
}

void Dispatcher::serve_blocked() {
  // Expiry can make a key ready just before writes are held, and serving its client is a write.
  if (parts_.log.leading() && !parts_.role.may_write()) return;
  while (waits().has_ready_keys()) serve_blocked_on(waits().take_ready_key());
}

void Dispatcher::refuse_unknown(Client& client, Arguments arguments) {
  if (is_http(arguments[0])) {
    log_debug("Closing client {} at {}: it speaks HTTP", client.id, client.peer.address);
    return clients().close(client);
  }
  refuse(client, nullptr, parts_.commands.describe_unknown(arguments));
}

void Dispatcher::refuse(Client& client, const Command* command, std::string_view error) {
  if (command != nullptr) ++parts_.stats.commands[command->number].rejected_calls;
  std::string reply(error);
  if (command != nullptr && command->has(kRunsQueue)) {
    client.transaction.reset();
    parts_.watches.forget(client);
    if (error.starts_with("ERR ")) error.remove_prefix(4);
    reply = fmt::format("EXECABORT Transaction discarded because of: {}", error);
  } else if (client.transaction) {
    client.transaction->refused = true;
  }
  if (client.tracking) use_up_caching(client, command);
  parts_.stats.count_error(reply);
  client.reply().error(reply);
}

bool Dispatcher::still_permitted(Client& client, const Command& command, Arguments arguments,
                                 acl::Context context) {
  if (client.authorization == Authorization::kUnrestricted) return true;
  const Status permitted = parts_.authorizer.check(client, command, arguments, context);
  if (!permitted) refuse(client, &command, permitted.error().message);
  return permitted.has_value();
}

void Dispatcher::enqueue(Client& client, const Command& command, Arguments arguments) {
  Transaction& transaction = *client.transaction;
  if (!transaction.refused) {
    transaction.commands.push_back({&command, StoredRequest(arguments)});
    transaction.memory_bytes +=
        sizeof(Transaction::Queued) + transaction.commands.back().request.memory_bytes();
    const CommandFlags flags = parts_.admission.flags_of(command, arguments);
    transaction.flags_of_any |= flags;
    transaction.flags_of_all &= flags;
  }
  client.reply().raw("+QUEUED\r\n");
}

bool Dispatcher::run(Client& client, const Command& command, Arguments arguments,
                     Call::Origin origin, std::string_view encoded) {
  const auto own_changes = [&] { return keyspace().changes() - keyspace().automatic_changes(); };
  const uint64_t changes_before = own_changes();
  const size_t logged_before = effects().size();
  const size_t reply_start = client.output.bytes().size();
  const SteadyTime start = parts_.clock.latest();
  const bool is_retry = client.wait != nullptr;

  Call call(parts_.context, client, command, arguments, origin);
  if (const Status status = command.handler(call); !status) [[unlikely]] {
    client.output.truncate(reply_start);
    client.reply().error(status.error().message);
    parts_.stats.count_error(status.error().message);
    ++parts_.stats.commands[command.number].failed_calls;
  }

  UncommittedKeys& uncommitted = effects().uncommitted();
  if (call.logged()) {
    // What is logged but is neither a message nor a counted change may alter anything.
    if (own_changes() == changes_before && !command.has(kPubSub)) uncommitted.change_everything();
  } else if (command.has(kWrite) && own_changes() != changes_before) {
    encoded.empty() ? effects().add(call.database(), arguments)
                    : effects().add_encoded(call.database(), encoded);
  }
  keyspace().expired_stream().flush();
  const bool has_logged = effects().size() != logged_before;
  if (has_logged || call.looked_beyond_keys()) uncommitted.depend_on_everything();
  if (command.has(kShowsData)) client.output.shows_data(uncommitted.dependency());
  if (client.tracking) [[unlikely]] {
    track_reads(parts_.tracking, client, command, arguments);
    if (origin == Call::Origin::kClient) use_up_caching(client, &command);
  }
  if (has_logged && !command.has(kReadOnly)) {
    client.output.acknowledges_write();
    client.last_write = parts_.log.pending_end();
  }
  if (!clients().monitors().empty() && !is_retry) show_monitors(client, command, arguments);
  if (call.blocked()) {
    client.wait->on_unblock = [&stats = parts_.stats, &command](auto error) {
      count_unserved(stats, command, error);
    };
    return false;
  }
  account(client, command, arguments, start);
  return true;
}

void Dispatcher::account(Client& client, const Command& command, Arguments arguments,
                         SteadyTime start) {
  const std::chrono::nanoseconds duration = parts_.clock.tick() - start;
  ++parts_.stats.total_commands_processed;
  parts_.stats.commands[command.number].record(duration, parts_.context.settings.latency_tracking);
  parts_.latency.record(command.has(kFast) ? "fast-command" : "command", duration,
                        parts_.log.now());
  if (parts_.slow_log.is_slow(duration) && !command.has(kSkipSlowLog)) [[unlikely]] {
    parts_.slow_log.record(arguments, duration, parts_.log.now(), client.peer.address, client.name);
  }
}

void Dispatcher::show_monitors(const Client& client, const Command& command, Arguments arguments) {
  if (!command.has(kAdmin | kSkipMonitor)) clients().show_monitors(client, arguments);
}

void Dispatcher::serve_blocked_on(const KeyName& key) {
  const Client* skipped = nullptr;
  while (Client* const client = waits().blocked_on(key, skipped)) {
    const Entry* const entry = keyspace().find(key.first, key.second, kNoTrace);
    if (entry == nullptr && !waits().any_retries_when_gone()) return;
    const bool suits = entry != nullptr && entry->type() == client->wait->type;
    if (client->closed || !(suits || client->wait->retries_when_gone)) {
      skipped = client;
      continue;
    }
    const Arguments request = client->wait->request->arguments();
    const size_t reply_start = client->output.bytes().size();
    clients().request_flush(*client);
    begin_command(*client);
    const Command& command = *parts_.commands.find(request);
    if (!still_permitted(*client, command, request, acl::Context::kTopLevel) ||
        run(*client, command, request, Call::Origin::kClient)) {
      waits().resume(*client);
    } else {
      skipped = client;
    }
    if (client->reply_mode == ReplyMode::kOff) client->output.truncate(reply_start);
    clients().end_command();
  }
}

void Dispatcher::mute(Client& client, size_t reply_start) {
  client.output.truncate(reply_start);
  if (client.reply_mode == ReplyMode::kSkipThis) client.reply_mode = ReplyMode::kOn;
  if (client.reply_mode == ReplyMode::kSkipNext) client.reply_mode = ReplyMode::kSkipThis;
}

}  // namespace ebb
