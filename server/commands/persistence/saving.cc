// Writing the data to disk, and stopping the server.

#include "server/config/settings.h"
#include "server/dispatch/injector.h"
#include "server/dispatch/lifecycle.h"
#include "server/saving/storage_service.h"
#include "server/scripting/script_run.h"
#include "server/scripting/script_runner.h"

namespace ebb {
namespace {

Status refuse_second_save(const StorageService& storage) {
  if (storage.jobs().running(JobQueue::Kind::kSave)) {
    return failure("ERR Background save already in progress");
  }
  return {};
}

// Only the caller waits: the snapshot is taken as BGSAVE's is.
Status save(Call& call, StorageService& storage) {
  EBB_TRY(refuse_second_save(storage));
  if (!call.may_wait()) return failure("ERR SAVE is not allowed here");
  storage.save([pending = call.suspend()](const Status& outcome) {
    pending.finish(
        [&](Reply reply) { outcome ? reply.ok() : reply.error("ERR " + outcome.error().message); });
  });
  return {};
}

Status bgsave(Call& call, StorageService& storage) {
  Options options(call.from(1));
  const bool may_schedule = options.accept("schedule") || !call.may_wait();
  if (!options.done()) return syntax_error();
  EBB_TRY(refuse_second_save(storage));
  const bool busy = !storage.jobs().idle();
  if (busy && !may_schedule) {
    return failure(
        "ERR Another child process is active (AOF?): can't BGSAVE right now. Use BGSAVE SCHEDULE "
        "in order to schedule a BGSAVE whenever possible.");
  }
  if (!storage.jobs().waiting(JobQueue::Kind::kSave)) storage.save();
  call.reply().status(busy || !call.may_wait() ? "Background saving scheduled"
                                               : "Background saving started");
  return {};
}

Status bgrewriteaof(Call& call, StorageService& storage) {
  if (storage.jobs().running(JobQueue::Kind::kRewrite)) {
    return failure("ERR Background append only file rewriting already in progress");
  }
  const bool later = !storage.jobs().idle() || !call.may_wait();
  if (!storage.jobs().waiting(JobQueue::Kind::kRewrite)) storage.rewrite();
  call.reply().status(later ? "Background append only file rewriting scheduled"
                            : "Background append only file rewriting started");
  return {};
}

Status lastsave(Call& call, const StorageService& storage) {
  call.reply().integer(unix_millis(storage.last_save()) / 1000);
  return {};
}

Status shut_down(Call& call, const ScriptRunner& runner, Lifecycle& lifecycle) {
  ShutdownOptions wanted;
  bool abort = false;
  for (Options options(call.from(1)); !options.done();) {
    bool* const flag = options.accept("save")     ? &wanted.save
                       : options.accept("nosave") ? &wanted.nosave
                       : options.accept("now")    ? &wanted.now
                       : options.accept("force")  ? &wanted.force
                       : options.accept("abort")  ? &abort
                                                  : nullptr;
    if (flag == nullptr) return syntax_error();
    *flag = true;
  }
  if ((wanted.save && wanted.nosave) || (abort && wanted != ShutdownOptions{})) {
    return syntax_error();
  }
  if (abort) {
    if (!lifecycle.abort_shutdown()) return failure("ERR No shutdown in progress.");
    call.reply().ok();
    return {};
  }
  if (!call.may_wait()) return failure("ERR SHUTDOWN is not allowed here");
  if (ScriptRun* const script = runner.running()) {
    if (!wanted.nosave) return failure("{}", script->busy_error());
    script->abandon();
  }
  lifecycle.shut_down(wanted, [pending = call.suspend()](const Error& /*logged*/) {
    pending.finish([](Reply reply) { reply.error("ERR Errors trying to SHUTDOWN. Check logs."); });
  });
  return {};
}

}  // namespace

CommandGroup persistence_commands() {
  constexpr CommandFlags kSaves = kAdmin | kNoScript | kNoAsyncLoading;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"save", 1, kSaves | kNoMulti, {}, inject<save>, "",
       "Saves a snapshot and waits for it. Other clients are served meanwhile."},
      {"bgsave", -1, kSaves, {}, inject<bgsave>, "[SCHEDULE]", "Starts saving a snapshot."},
      {"bgrewriteaof", 1, kSaves, {}, inject<bgrewriteaof>, "", "Starts rewriting the AOF."},
      {"lastsave", 1, kLoading | kStale | kFast | kDangerous, {}, inject<lastsave>, "",
       "Returns the Unix time of the last snapshot that was saved."},
      {"shutdown", -1, kAdmin | kNoScript | kLoading | kStale | kNoMulti | kAllowBusy, {},
       inject<shut_down>, "[NOSAVE | SAVE] [NOW] [FORCE] [ABORT]",
       "Saves the data and stops the server."},
  };
  // clang-format on
  return {"server", kRows};
}

}  // namespace ebb
