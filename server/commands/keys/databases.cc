// Whole databases: their size, emptying them and swapping them.

#include "server/base/words.h"
#include "server/commands/common/database_number.h"
#include "server/dispatch/injector.h"
#include "server/node_link/log_writer.h"
#include "server/saving/storage_service.h"

namespace ebb {
namespace {

Status dbsize(Call& call) {
  call.reply().count(call.keyspace().database(call.database()).size());
  return {};
}

// The mode makes no difference: the keys go at once, and their memory is freed in the background.
Status check_flush_mode(const Call& call) {
  if (call.size() == 1) return {};
  if (call.size() == 2 && (same_word(call[1], "sync") || same_word(call[1], "async"))) return {};
  return syntax_error();
}

// As in Redis, a flush is logged even if there was nothing to delete.
Status flushdb(Call& call) {
  EBB_TRY(check_flush_mode(call));
  call.keyspace().flush(call.database());
  call.log_as(call.from(0));
  call.reply().ok();
  return {};
}

Status flushall(Call& call, const LogWriter& log, StorageService& storage) {
  EBB_TRY(check_flush_mode(call));
  call.keyspace().flush_all();
  call.log_as(call.from(0));

  // Where a snapshot is all there is, a crash before the next save point would bring the keys back.
  const bool needs_save =
      !call.settings().appendonly && !call.settings().save.empty() && !log.loading();
  if (needs_save && call.may_wait() && storage.jobs().idle()) {
    // The keys are gone even if the save fails, which is logged.
    storage.save([pending = call.suspend()](const Status& /*saved*/) {
      pending.finish([](Reply reply) { reply.ok(); });
    });
    return {};
  }
  if (needs_save && !storage.jobs().waiting(JobQueue::Kind::kSave)) storage.save();
  call.reply().ok();
  return {};
}

Status swapdb(Call& call) {
  const int64_t first = EBB_TRY(small_integer_from(call[1], "ERR invalid first DB index"));
  const int64_t second = EBB_TRY(small_integer_from(call[2], "ERR invalid second DB index"));
  const uint32_t one = EBB_TRY(existing_database(call, first));
  const uint32_t other = EBB_TRY(existing_database(call, second));
  call.keyspace().swap(one, other);
  call.reply().ok();
  return {};
}

}  // namespace

CommandGroup database_commands() {
  constexpr CommandFlags kReplaces = kWrite | kKeyspaceCategory | kDangerous;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"dbsize", 1, kReadOnly | kFast | kKeyspaceCategory, {}, dbsize, "",
       "Counts the database's keys, including those that are due but not yet deleted."},
      {"flushdb", -1, kReplaces, {}, flushdb, "[ASYNC | SYNC]", "Deletes the database's keys."},
      {"flushall", -1, kReplaces, {}, inject<flushall>, "[ASYNC | SYNC]",
       "Deletes the keys of every database."},
      {"swapdb", 3, kReplaces | kFast, {}, swapdb, "index1 index2",
       "Exchanges the contents of two databases."},
  };
  // clang-format on
  return {"server", kRows};
}

}  // namespace ebb
