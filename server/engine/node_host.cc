#include "server/engine/node_host.h"

#include <utility>

#include "server/clients/waits.h"
#include "server/dispatch/dispatcher.h"
#include "server/engine/expiry_cycle.h"
#include "server/engine/inbox.h"
#include "server/engine/redis_stream.h"
#include "server/keyspace/effect_log.h"
#include "server/replicating/log_writer.h"
#include "server/replicating/replication_service.h"
#include "server/scripting/scripting.h"
#include "server/stats/latency_monitor.h"

namespace ebb {
namespace {

// A disk that is nearly full still takes the writes under way, whose clients can then be answered.
constexpr Millis kFailureGrace{250};

}  // namespace

void NodeHost::give_up_on_writers() {
  if (services_.log.leading()) close_uncommitted(/*only_writers=*/true);
  services_.log.set_stuck();
}

replication::SharedTime& NodeHost::shared_time() {
  return services_.log.shared_time();
}

uint32_t NodeHost::database_count() const {
  return services_.keyspace.database_count();
}

std::unique_ptr<replication::RedisTranslator> NodeHost::redis_translator(uint32_t database) const {
  return std::make_unique<RedisStream>(services_.commands, database_count(), database);
}

void NodeHost::lead(Epoch epoch) {
  inbox_.call([this, epoch] {
    LogWriter& log = services_.log;
    log.lead(epoch);
    // What fell due while there was no primary goes before anyone is served.
    services_.keyspace.set_time(log.now(), DueKeys::kDelete);
    expiry_.expire_all();
    log.seal();
    reconsider();
  });
}

Result<LogPosition> NodeHost::stop_leading() {
  Result<LogPosition> end;
  inbox_.call([this, &end] {
    LogWriter& log = services_.log;
    if (log.leading()) {
      close_uncommitted(/*only_writers=*/false);
      log.stop_leading();
      services_.waits.unblock_all(
          "UNBLOCKED force unblock from blocking operation, instance state changed (master -> "
          "replica?)");
      reconsider();
    }
    end = log.end();
    if (services_.scripting.take_interrupted_writes()) {
      end = failure("a script that had written was ended halfway");
    }
  });
  return end;
}

void NodeHost::committed(Offset offset) {
  inbox_.push([this, offset] {
    services_.log.commit(offset);
    services_.waits.retry_parked();
  });
}

void NodeHost::log_failed(std::optional<std::string> cause) {
  inbox_.push([this, cause = std::move(cause)]() mutable {
    if (!cause) {
      grace_timer_.cancel();
    } else if (!services_.log.failure()) {
      grace_timer_.start(kFailureGrace);
    }
    services_.log.set_failure(std::move(cause));
    reconsider();
  });
}

void NodeHost::apply(std::vector<BatchPtr> batches, replication::Completion done) {
  data_.apply_then(std::move(batches), std::move(done));
}

void NodeHost::seal(std::function<void(UnixTime)> done) {
  inbox_.push([this, done = std::move(done)] {
    LogWriter& log = services_.log;
    log.advance_time();
    // A strong read hides the keys that are due at this time. So the log must hold the time, or a
    // successor whose clock is behind could show them again.
    const auto hides_more = [&] {
      return log.last_batch_time() < log.now() && services_.keyspace.next_deadline() < log.now();
    };
    if (log.leading() && !log.failure() && hides_more()) services_.effects.add_nothing();
    log.seal();
    done(hides_more() ? log.last_batch_time() : log.now());
  });
}

void NodeHost::access_changed() {
  inbox_.push([this] { reconsider(); });
}

void NodeHost::close_clients() {
  inbox_.push([this] {
    LogWriter& log = services_.log;
    log.seal();
    services_.clients.close_all_after_replies(log.end().offset, log.committed());
  });
}

// It bypasses the inbox, whose first job may be waiting for something other than the engine.
void NodeHost::probe(std::function<void()> answer) {
  services_.loop.post(std::move(answer));
}

void NodeHost::interrupt_script() {
  if (services_.scripting.interrupted.exchange(true)) return;
  services_.loop.post([this] { services_.scripting.interrupted = false; });
}

void NodeHost::slow_commit(Millis wait) {
  inbox_.push([this, wait] { services_.latency.record("commit", wait, services_.log.now()); });
}

void NodeHost::acknowledged() {
  inbox_.push([this] { services_.replication.acknowledged(); });
}

void NodeHost::barrier_passed(uint64_t ticket, std::optional<UnixTime> primary_time,
                              Offset log_end) {
  inbox_.push([=, this] {
    services_.dispatcher.admission().settle_barriers(ticket, primary_time, log_end);
    services_.waits.retry_parked();
  });
}

// A write that may or may not commit gets a closed connection: any reply would be a guess.
void NodeHost::close_uncommitted(bool only_writers) {
  LogWriter& log = services_.log;
  log.seal();
  services_.clients.flush(log.end().offset, log.committed());
  services_.clients.close_held(only_writers);
}

void NodeHost::reconsider() {
  services_.dispatcher.admission().refresh();
  services_.waits.retry_parked();
}

}  // namespace ebb
