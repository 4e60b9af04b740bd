#include <algorithm>
#include <limits>
#include <utility>

#include "persistence/common/check.h"
#include "proto/replication.pb.h"
#include "replication/grpc/conversion.h"

namespace ebb::replication {
namespace {

uint32_t wire_millis(Millis duration) {
  return static_cast<uint32_t>(
      std::clamp<int64_t>(duration.count(), 0, std::numeric_limits<uint32_t>::max()));
}

uint64_t wire_nanos(SteadyTime time) {
  return static_cast<uint64_t>(std::chrono::nanoseconds(time.time_since_epoch()).count());
}

void put(Epoch epoch, wire::Epoch* out) {
  out->set_counter(epoch.counter);
  out->set_id(epoch.id);
}

void put(LogPosition position, wire::Position* out) {
  put(position.epoch, out->mutable_epoch());
  out->set_offset(position.offset.bytes);
}

void put(const Address& address, wire::Address* out) {
  out->set_host(address.host);
  out->set_port(address.port);
}

void put(const Process& process, wire::Process* out) {
  put(process.address, out->mutable_address());
  out->set_incarnation(process.incarnation);
}

// A string on the wire must be UTF-8, and a reason can quote a path, which need not be.
std::string wire_text(std::string text) {
  std::ranges::replace_if(text, [](char letter) { return letter < ' ' || letter > '~'; }, '?');
  return text;
}

void put(const Failover& failover, wire::Failover* out) {
  out->set_epoch(failover.epoch);
  out->set_time_ms(unix_millis(failover.time));
  put(failover.from, out->mutable_from());
  put(failover.to, out->mutable_to());
  out->set_kind(std::to_underlying(failover.kind));
  out->set_cause(wire_text(failover.cause));
  out->set_fault(std::to_underlying(failover.fault));
  out->set_stall_streak(failover.stall_streak);
}

void put_without_failovers(const Record& record, wire::Record& out) {
  out.set_group_id(record.group_id);
  out.set_version(record.version);
  out.set_forced_version(record.forced_version);
  put(record.epoch, out.mutable_epoch());
  put(record.primary, out.mutable_primary());
  out.set_handed_over(record.handed_over);
  for (const Process& member : record.in_sync) put(member, out.add_in_sync());
  out.set_timeout_ms(wire_millis(record.timeout));
  for (const Member& member : record.members) {
    wire::Member* entry = out.add_members();
    put(member.address, entry->mutable_address());
    entry->set_sentinel_port(member.sentinel_port);
    entry->set_incarnation(member.incarnation);
  }
  for (const uint64_t stamp : record.stamps) out.add_stamps(stamp);
}

void put(const Report& report, wire::Report* out) {
  out->set_group(report.group);
  put(report.sender, out->mutable_sender());
  out->set_sequence(report.sequence);
  out->set_grpc_port(report.grpc_port);
  out->set_priority(report.priority);
  out->set_timeout_setting_ms(wire_millis(report.timeout_setting));
  if (report.record) put_without_failovers(*report.record, *out->mutable_record());
  put(report.log_end, out->mutable_log_end());
  out->set_loaded(report.loaded);
  out->set_healthy(report.record &&
                   (report.fitness.fit() || report.fitness.fault == Fault::kLoading));
  out->set_eligible(report.eligible);
  out->set_foreign(report.foreign);
  out->set_holds_writes(report.holds_writes);
  out->set_linked(report.linked);
  out->set_leading(report.leading);
  out->set_serving(report.serving);
  out->set_protocol(report.protocol);
  out->set_fault(std::to_underlying(report.fitness.fault));
  out->set_fault_reason(wire_text(report.fitness.reason));
  out->set_engine_busy(report.engine_busy);
  out->set_probed_ticket(report.probed_ticket);
  out->set_whole(report.whole);
  out->set_etcd_usable(report.etcd_usable);
  out->set_etcd_stamp(report.etcd_stamp);
}

struct BodyWriter {
  void operator()(const Hello& hello) const {
    wire::Hello* body = out.mutable_hello();
    body->set_group(hello.group);
    put(hello.epoch, body->mutable_epoch());
    put(hello.sender, body->mutable_sender());
    body->set_has_log(hello.has_log);
    body->set_take_over(hello.take_over);
    body->set_steps_back(hello.steps_back);
    body->set_protocol(hello.protocol);
  }
  void operator()(const Welcome& welcome) const {
    wire::Welcome* body = out.mutable_welcome();
    for (const EpochStart& start : welcome.history.epochs()) {
      put(LogPosition{start.epoch, start.offset}, body->add_epoch_starts());
    }
    body->set_end(welcome.history.end().offset.bytes);
    body->set_earliest(welcome.earliest.bytes);
  }
  void operator()(const Refusal& refusal) const { out.set_refusal(refusal.reason); }
  void operator()(const Start& start) const {
    wire::Start* body = out.mutable_start();
    if (start.from) body->set_from(start.from->bytes);
  }
  void operator()(const SnapshotStart& start) const {
    put(start.position, out.mutable_snapshot_start()->mutable_position());
    out.mutable_snapshot_start()->set_time_ms(unix_millis(start.time));
  }
  void operator()(SnapshotChunk& chunk) const { out.set_snapshot_chunk(std::move(chunk.bytes)); }
  void operator()(const Append& /*append*/) const { EBB_CHECK(false); }
  void operator()(const Keepalive& /*keepalive*/) const { EBB_CHECK(false); }
  void operator()(const Commit& commit) const { out.set_commit(commit.offset.bytes); }
  void operator()(const Acknowledgement& progress) const {
    wire::Acknowledgement* body = out.mutable_acknowledgement();
    body->set_online(progress.online);
    body->set_taken(progress.taken.bytes);
    body->set_snapshot_bytes(progress.snapshot_bytes);
    body->set_stored(progress.stored.bytes);
    body->set_synced(progress.synced.bytes);
    body->set_noted_version(progress.noted_version);
  }
  void operator()(const Urgency& urgency) const { out.set_urgency(urgency.urgent); }
  void operator()(const Probe& probe) const {
    out.mutable_probe()->set_sent_ns(wire_nanos(probe.sent));
    out.mutable_probe()->set_lag_ms(wire_millis(probe.lag));
    out.mutable_probe()->set_steps_back(probe.steps_back);
  }
  void operator()(const Echo& echo) const {
    wire::Echo* body = out.mutable_echo();
    body->set_sent_ns(wire_nanos(echo.sent));
    body->set_committed(echo.committed.bytes);
    if (echo.age) body->set_age_ms(wire_millis(*echo.age));
    if (echo.time) body->set_time_us(echo.time->time_since_epoch().count());
  }
  void operator()(const BarrierRequest& request) const { out.set_barrier_request(request.ticket); }
  void operator()(const BarrierReply& reply) const {
    wire::BarrierReply* body = out.mutable_barrier_reply();
    body->set_ticket(reply.ticket);
    body->set_log_end(reply.log_end.bytes);
    body->set_time_ms(unix_millis(reply.time));
  }
  void operator()(const Ping& ping) const {
    wire::Ping* body = out.mutable_ping();
    put(ping.report, body->mutable_report());
    body->set_sent_ns(wire_nanos(ping.sent));
    body->set_asks_lease(ping.asks_lease);
    body->set_probe_ticket(ping.probe_ticket);
  }
  void operator()(const Pong& pong) const {
    wire::Pong* body = out.mutable_pong();
    put(pong.report, body->mutable_report());
    body->set_sent_ns(wire_nanos(pong.sent));
    if (pong.promise) put(*pong.promise, body->mutable_promise());
    if (pong.wall) body->set_wall_us(pong.wall->time_since_epoch().count());
  }
  void operator()(const HandoverCall& call) const {
    wire::HandoverCall* body = out.mutable_handover_call();
    if (call.successor) put(*call.successor, body->mutable_successor());
    body->set_time_limit_ms(wire_millis(call.time_limit));
    body->set_caller(call.caller);
  }
  void operator()(const HandoverResult& result) const { out.set_handover_result(result.error); }

  wire::Message& out;
};

}  // namespace

void to_wire(Message&& message, wire::Message& out) {
  std::visit(BodyWriter{out}, message);
}

void to_wire(const Record& record, wire::Record& out) {
  put_without_failovers(record, out);
  for (const Failover& failover : record.failovers) put(failover, out.add_failovers());
}

void to_wire(const Note& note, wire::Note& out) {
  out.set_incarnation(note.incarnation);
  if (note.record) to_wire(*note.record, *out.mutable_record());
  put(note.committed, out.mutable_committed());
  out.set_foreign(note.foreign);
}

}  // namespace ebb::replication
