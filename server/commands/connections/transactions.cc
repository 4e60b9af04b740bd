// MULTI, EXEC and WATCH. The dispatcher does the queueing.

#include <utility>

#include "server/clients/watches.h"
#include "server/dispatch/dispatcher.h"
#include "server/dispatch/injector.h"

namespace ebb {
namespace {

Status multi(Call& call) {
  if (call.client().transaction) return failure("ERR MULTI calls can not be nested");
  call.client().transaction.emplace();
  call.reply().ok();
  return {};
}

Status exec(Call& call, Watches& watches, Dispatcher& dispatcher) {
  Client& client = call.client();
  if (!client.transaction) return failure("ERR EXEC without MULTI");
  const Transaction transaction = *std::exchange(client.transaction, std::nullopt);
  const bool overtaken = Watches::broken(client, call.keyspace());
  watches.forget(client);

  if (transaction.refused) {
    return failure("EXECABORT Transaction discarded because of previous errors.");
  }
  if (overtaken) {
    call.reply().null_array();
  } else {
    call.reply().array(transaction.commands.size());
    dispatcher.run_transaction(client, transaction);
    call.showed_only_inner_commands();
  }
  return {};
}

Status watch(Call& call, Watches& watches) {
  if (call.client().transaction) return failure("ERR WATCH inside MULTI is not allowed");
  for (const std::string_view key : call.from(1)) {
    watches.watch(call.client(), call.keyspace(), key);
  }
  call.reply().ok();
  return {};
}

Status unwatch(Call& call, Watches& watches) {
  watches.forget(call.client());
  call.reply().ok();
  return {};
}

Status discard(Call& call, Watches& watches) {
  if (!call.client().transaction) return failure("ERR DISCARD without MULTI");
  call.client().transaction.reset();
  return unwatch(call, watches);
}

}  // namespace

CommandGroup transaction_commands() {
  constexpr CommandFlags kAnyTime = kNoScript | kLoading | kStale;
  constexpr CommandFlags kQuick = kAnyTime | kFast | kAllowBusy;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"multi", 1, kQuick | kNotQueued, {}, multi, "", "Starts queueing a transaction."},
      {"exec", 1, kAnyTime | kSkipSlowLog | kNotQueued | kRunsQueue, {}, inject<exec>, "",
       "Runs the queued commands as one, unless a watched key has changed."},
      {"discard", 1, kQuick | kNotQueued, {}, inject<discard>, "",
       "Drops the queued commands and the watches."},
      {"watch", -2, kQuick | kNotQueued, {key_range(1, -1, kInspects)}, inject<watch>,
       "key [key ...]",
       "Makes the next EXEC fail if one of the keys changes or expires first."},
      {"unwatch", 1, kQuick, {}, inject<unwatch>, "", "Forgets the watched keys."},
  };
  // clang-format on
  return {"transactions", kRows};
}

}  // namespace ebb
