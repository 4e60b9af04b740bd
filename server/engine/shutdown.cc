#include "server/engine/shutdown.h"

#include <utility>

#include "persistence/base/logging.h"
#include "server/clients/pause.h"
#include "server/dispatch/dispatcher.h"
#include "server/engine/expiry_cycle.h"
#include "server/replicating/log_writer.h"
#include "server/replicating/replication_service.h"
#include "server/storage/storage_service.h"

namespace ebb {

void Shutdown::shut_down(const ShutdownOptions& options, std::function<void(Error)> failed) {
  askers_.push_back(std::move(failed));
  const bool hurries = stage_ == Stage::kWaitingForReplicas && options.now;
  if (stage_ != Stage::kRunning && !hurries) return;
  options_ = options;
  stage_ = Stage::kWaitingForReplicas;
  // This may be called within a command, where the log cannot be sealed.
  services_.loop.post([this, attempt = ++attempt_] {
    if (attempt == attempt_) wait_for_replicas();
  });
}

bool Shutdown::abort_shutdown() {
  if (stage_ != Stage::kWaitingForReplicas) return false;
  // A script was abandoned halfway, so there is no data to carry on with.
  if (services_.log.leading() && services_.log.loading()) return false;
  carry_on(Error{"it was called off"});
  return true;
}

void Shutdown::wait_for_replicas() {
  log_info("Shutting down");
  // The last snapshot should skip expired keys, and none can be deleted once writes are held.
  Admission& admission = services_.dispatcher.admission();
  admission.refresh();
  if (admission.may_write()) expiry_.expire_all();
  services_.log.seal();
  writes_held_ = services_.pause.hold_writes();
  services_.replication.prepare_shutdown(options_, [this, attempt = attempt_] {
    if (attempt == attempt_) save();
  });
}

void Shutdown::save() {
  stage_ = Stage::kSaving;
  // A snapshot counts only once committed, which a group's primary that failed to hand over cannot
  // count on. Its AOF has everything.
  const LogWriter& log = services_.log;
  if (log.loading() || (log.leading() && !services_.settings.group.empty())) return exit();
  services_.storage.prepare_shutdown(options_, [this](const Status& saved) {
    if (!saved && !options_.force) return carry_on(saved.error());
    if (!saved) log_warning("Exiting without a last snapshot: {}", saved.error().message);
    exit();
  });
}

void Shutdown::exit() {
  stage_ = Stage::kExiting;
  exit_();
}

void Shutdown::carry_on(const Error& cause) {
  log_warning("Not shutting down: {}", cause.message);
  stage_ = Stage::kRunning;
  ++attempt_;
  writes_held_.reset();
  for (const auto& failed : std::exchange(askers_, {})) failed(cause);
}

}  // namespace ebb
