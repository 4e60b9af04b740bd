#include "server/engine/node_host.h"

#include <utility>

#include "server/clients/waits.h"
#include "server/dispatch/node_role.h"
#include "server/dispatch/read_barriers.h"
#include "server/engine/data_loader.h"
#include "server/engine/data_set.h"
#include "server/engine/expiry_cycle.h"
#include "server/engine/inbox.h"
#include "server/engine/redis_stream.h"
#include "server/node_link/replication_service.h"
#include "server/scripting/script_runner.h"
#include "server/stats/latency_monitor.h"

namespace ebb {
namespace {

// A disk that is nearly full still takes the writes under way, whose clients can then be answered.
constexpr Millis kFailureGrace{250};

}  // namespace

void NodeHost::give_up_on_writers() {
  if (parts_.data.log.leading()) close_uncommitted(/*only_writers=*/true);
  parts_.data.log.set_stuck();
}

LoadTarget& NodeHost::data() {
  return parts_.loader;
}

replication::SharedTime& NodeHost::shared_time() {
  return parts_.data.log.shared_time();
}

uint32_t NodeHost::database_count() const {
  return parts_.data.keyspace.database_count();
}

std::unique_ptr<replication::RedisTranslator> NodeHost::redis_translator(uint32_t database) const {
  return std::make_unique<RedisStream>(parts_.commands, database_count(), database);
}

void NodeHost::lead(Epoch epoch) {
  parts_.inbox.call([this, epoch] {
    LogWriter& log = parts_.data.log;
    log.lead(epoch);
    // Keys that fell due while there was no primary are deleted before any client is served.
    parts_.data.keyspace.set_time(log.now(), DueKeys::kDelete);
    parts_.expiry.expire_all();
    log.seal();
    role_changed();
  });
}

Result<LogPosition> NodeHost::stop_leading() {
  Result<LogPosition> end;
  parts_.inbox.call([this, &end] {
    LogWriter& log = parts_.data.log;
    if (log.leading()) {
      close_uncommitted(/*only_writers=*/false);
      log.stop_leading();
      parts_.waits.unblock_all(
          "UNBLOCKED force unblock from blocking operation, instance state changed (master -> "
          "replica?)");
      role_changed();
    }
    end = log.end();
    if (parts_.scripts.take_interrupted_writes()) {
      end = failure("a script that had written was ended halfway");
    }
  });
  return end;
}

void NodeHost::committed(Offset offset) {
  parts_.inbox.push([this, offset] {
    parts_.data.log.commit(offset);
    parts_.waits.retry_parked();
  });
}

void NodeHost::log_failed(std::optional<std::string> cause) {
  parts_.inbox.push([this, cause = std::move(cause)]() mutable {
    if (!cause) {
      grace_timer_.cancel();
    } else if (!parts_.data.log.failure()) {
      grace_timer_.start(kFailureGrace);
    }
    parts_.data.log.set_failure(std::move(cause));
    role_changed();
  });
}

void NodeHost::apply(std::vector<BatchPtr> batches, replication::Completion done) {
  parts_.loader.apply_then(std::move(batches), std::move(done));
}

void NodeHost::seal(std::function<void(UnixTime)> done) {
  parts_.inbox.push([this, done = std::move(done)] {
    LogWriter& log = parts_.data.log;
    log.advance_time();
    // A strong read hides the keys that are due at this time. So the log must hold the time, or a
    // successor whose clock is behind could show them again.
    const auto hides_more = [&] {
      return log.last_batch_time() < log.now() && parts_.data.keyspace.next_deadline() < log.now();
    };
    if (log.leading() && !log.failure() && hides_more()) parts_.data.effects.ensure_batch();
    log.seal();
    done(hides_more() ? log.last_batch_time() : log.now());
  });
}

void NodeHost::access_changed() {
  parts_.inbox.push([this] { role_changed(); });
}

void NodeHost::close_clients() {
  parts_.inbox.push([this] {
    LogWriter& log = parts_.data.log;
    log.seal();
    parts_.clients.close_all_after_replies(log.end().offset, log.committed());
  });
}

// A probe bypasses the inbox, whose first job may be waiting for something other than the engine.
void NodeHost::probe(std::function<void()> answer) {
  parts_.loop.post(std::move(answer));
}

void NodeHost::interrupt_script() {
  if (parts_.scripts.interrupted.exchange(true)) return;
  parts_.loop.post([this] { parts_.scripts.interrupted = false; });
}

void NodeHost::slow_commit(Millis wait) {
  parts_.inbox.push([this, wait] { parts_.latency.record("commit", wait, parts_.data.log.now()); });
}

void NodeHost::acknowledged() {
  parts_.inbox.push([this] { parts_.replication.acknowledged(); });
}

void NodeHost::barrier_passed(uint64_t ticket, std::optional<UnixTime> primary_time,
                              Offset log_end) {
  parts_.inbox.push([=, this] {
    parts_.barriers.settle(ticket, primary_time, log_end);
    parts_.waits.retry_parked();
  });
}

// A write that may or may not commit gets a closed connection: any reply would be a guess.
void NodeHost::close_uncommitted(bool only_writers) {
  LogWriter& log = parts_.data.log;
  log.seal();
  parts_.clients.flush(log.end().offset, log.committed());
  parts_.clients.close_held(only_writers);
}

void NodeHost::role_changed() {
  parts_.role.refresh();
  parts_.waits.retry_parked();
}

}  // namespace ebb
