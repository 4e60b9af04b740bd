#include "server/engine/batch_applier.h"

#include "server/base/numbers.h"
#include "server/clients/pub_sub.h"
#include "server/clients/waits.h"
#include "server/dispatch/dispatcher.h"
#include "server/dispatch/node_role.h"
#include "server/dispatch/snapshot_delay.h"
#include "server/engine/data_set.h"

namespace ebb {

BatchApplier::BatchApplier(const Parts& parts)
    : parts_(parts), client_(0, {.address = "primary"}, nullptr, {}), window_(parts.commands) {}

template <typename Visit>
Status BatchApplier::for_each_request(const Payload& payload, Visit visit) {
  // Only a batch that this process sealed can be in several pieces.
  std::string joined;
  std::string_view rest = payload.piece_at(0);
  if (rest.size() < payload.size()) rest = joined = payload.text();
  RequestParser parser;
  while (!rest.empty()) {
    const Database& database = parts_.data.keyspace.database(client_.database);
    const auto requests = EBB_TRY(window_.fill(parser, rest, {}, database));
    if (requests.empty()) return failure("it ends in the middle of a command");
    for (const RequestWindow::ReadyRequest& request : requests) {
      if (!request.arguments.empty()) EBB_TRY(visit(request.command, request.arguments));
      rest.remove_prefix(request.size);
    }
  }
  return {};
}

bool BatchApplier::must_wait(const Batch& batch) {
  SnapshotWalk* const snapshot = parts_.data.keyspace.snapshot();
  if (snapshot == nullptr) return false;
  uint32_t database = 0;
  bool delayed = false;
  // A malformed batch is reported when it is applied.
  std::ignore = for_each_request(batch.payload, [&](const Command* command, Arguments arguments) {
    if (command == nullptr || !command->accepts(arguments.size())) return Status();
    if (command->name == "select") {
      const auto number = static_cast<uint64_t>(parse_integer(arguments[1]).value_or(0));
      database = number < parts_.data.keyspace.database_count() ? static_cast<uint32_t>(number) : 0;
    }
    delayed = delayed || snapshot_delays(*snapshot, database, *command, command->flags, arguments);
    return Status();
  });
  return delayed;
}

Status BatchApplier::apply(const Batch& batch) {
  LogWriter& log = parts_.data.log;
  if (log.leading() || batch.offset != log.end().offset) {
    return failure("the batch at offset {} does not follow the data, which stands at offset {}",
                   batch.offset.bytes, log.end().offset.bytes);
  }
  EBB_TRY(execute(batch));
  log.follow(batch);
  if (!log.loading() && parts_.waits.has_ready_keys()) {
    parts_.role.refresh();
    parts_.dispatcher.serve_blocked();
  }
  return {};
}

Status BatchApplier::execute(const Batch& batch) {
  parts_.role.refresh();
  parts_.data.keyspace.set_time(batch.time, DueKeys::kReplay);
  // What a load replays was announced when it happened, or has not even been committed.
  parts_.pub_sub.set_muted(parts_.data.log.loading());
  const Status status =
      for_each_request(batch.payload, [&](const Command* command, Arguments arguments) {
        return parts_.dispatcher.replay(client_, command, arguments);
      });
  parts_.pub_sub.set_muted(false);
  if (!status) {
    return failure("the batch at offset {} cannot be applied: {}", batch.offset.bytes,
                   status.error().message);
  }
  return {};
}

}  // namespace ebb
