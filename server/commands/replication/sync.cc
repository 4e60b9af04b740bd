// What other servers and redis-cli ask of a primary: REPLCONF, SYNC, PSYNC.

#include "server/clients/client.h"
#include "server/dispatch/injector.h"
#include "server/node_link/replication_service.h"

namespace ebb {
namespace {

Status replconf(Call& call, const replication::Node& node) {
  Options options(call.from(1));
  if (call.size() == 2 && options.accept("grpc-port")) {
    call.reply().integer(node.grpc_port());
    return {};
  }
  if (call.size() % 2 == 0) return syntax_error();
  // These come ahead of a SYNC or a PSYNC, and make no difference to the answer to either.
  while (options.accept("capa", 1) || options.accept("rdb-only", 1) ||
         options.accept("listening-port", 1) || options.accept("ip-address", 1)) {
    options.next();
  }
  if (!options.done()) return failure("ERR Unrecognized REPLCONF option: {}", options.next());
  call.reply().ok();
  return {};
}

Status send_backup(Call& call, ReplicationService& service) {
  const Client& client = call.client();
  if (client.is_subscriber() || client.monitor || client.tracking) {
    return failure("ERR SYNC needs a connection that receives no messages");
  }
  Backups& backups = service.backups();
  EBB_TRY(backups.check_room());
  backups.start(client.id, call.suspend());
  return {};
}

Status refuse_psync(Call& call) {
  // Redis would go on to SYNC, and replace its data with a backup that nothing keeps up to date.
  call.client().close_after_reply = true;
  return failure(
      "ERR Redis cannot follow Ebb, which replicates over gRPC. To copy the data to Redis, take a "
      "backup with redis-cli --rdb");
}

}  // namespace

CommandGroup sync_commands() {
  constexpr CommandFlags kFlags = kAdmin | kNoScript | kNoAsyncLoading | kNoMulti;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"replconf", -1, kAdmin | kNoScript | kStale | kLoading | kAllowBusy, {}, inject<replconf>,
       "<GRPC-PORT | option value [option value ...]>",
       "Tells another node the port to replicate over, or prepares for SYNC."},
      {"sync", 1, kFlags, {}, inject<send_backup>, "",
       "Sends a snapshot, for redis-cli --rdb, and closes the connection."},
      {"psync", -3, kFlags, {}, refuse_psync, "replicationid offset",
       "Tells a Redis that it cannot follow Ebb, and closes the connection."},
  };
  // clang-format on
  return {"server", kRows};
}

}  // namespace ebb
