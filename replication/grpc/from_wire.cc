#include <algorithm>
#include <limits>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "persistence/log/plausible.h"
#include "proto/replication.pb.h"
#include "replication/api/host_name.h"
#include "replication/grpc/conversion.h"

namespace ebb::replication {
namespace {

constexpr Millis kShortestTimeout{10};

Epoch take(const wire::Epoch& epoch) {
  return {epoch.counter(), epoch.id()};
}

LogPosition take(const wire::Position& position) {
  return {take(position.epoch()), Offset{position.offset()}};
}

Result<SteadyTime> take_time(uint64_t nanos) {
  if (nanos > std::numeric_limits<int64_t>::max() / 2) return failure("a time is out of range");
  return SteadyTime(std::chrono::nanoseconds(nanos));
}

Result<UnixTime> take_wall_time(int64_t millis) {
  if (!is_plausible(unix_time(millis))) return failure("a time is out of range");
  return unix_time(millis);
}

// A clock that is absurdly wrong is ignored, since its node may otherwise be sound.
std::optional<PreciseTime> take_clock(int64_t micros) {
  const PreciseTime time{std::chrono::microseconds(micros)};
  return is_plausible(std::chrono::floor<Millis>(time)) ? std::optional(time) : std::nullopt;
}

Result<uint16_t> take_port(uint32_t port) {
  if (port > std::numeric_limits<uint16_t>::max()) return failure("{} is not a port", port);
  return static_cast<uint16_t>(port);
}

Result<Millis> take_timeout(uint32_t millis) {
  if (Millis(millis) < kShortestTimeout) return failure("a timeout of {} ms is too short", millis);
  return Millis(millis);
}

Result<Address> take(const wire::Address& address) {
  if (!is_well_formed_host(address.host())) return failure("an address has a malformed host");
  const uint16_t port = EBB_TRY(take_port(address.port()));
  return Address{address.host(), port};
}

Result<Process> take(const wire::Process& process) {
  if (process.incarnation() == 0) return failure("a process has no incarnation");
  return Process{EBB_TRY(take(process.address())), process.incarnation()};
}

// It ends up in INFO, in logs and on the status page.
std::string take_reason(const std::string& text) {
  constexpr size_t kLongestReason = 500;
  std::string reason = text.substr(0, kLongestReason);
  std::ranges::replace_if(reason, [](char letter) { return letter < ' ' || letter > '~'; }, '?');
  return reason;
}

// A later release may know of more faults.
Fault take_fault(uint32_t number) {
  return number <= std::to_underlying(kLastFault) ? static_cast<Fault>(number) : Fault::kUnknown;
}

Result<Failover> take(const wire::Failover& in) {
  const bool known = in.kind() <= std::to_underlying(Failover::kLastKind);
  Failover failover{
      .epoch = in.epoch(),
      .time = is_plausible(unix_time(in.time_ms())) ? unix_time(in.time_ms()) : UnixTime(),
      .kind = known ? static_cast<Failover::Kind>(in.kind()) : Failover::Kind::kTakeover,
      .cause = take_reason(in.cause()),
      .fault = take_fault(in.fault()),
      .stall_streak = in.stall_streak()};
  failover.from = EBB_TRY(take(in.from()));
  failover.to = EBB_TRY(take(in.to()));
  return failover;
}

// Fills in what the first release does not say, from what it does.
void complete_first_report(const wire::Report& in, Report& report) {
  if (!in.healthy()) report.fitness = {Fault::kUnknown, "it says that it is not healthy"};
  report.whole = in.eligible();
  report.etcd_usable = true;
}

Result<Report> take(const wire::Report& in) {
  Report report{.group = in.group(),
                .sequence = in.sequence(),
                .priority = in.priority(),
                .log_end = take(in.log_end()),
                .loaded = in.loaded(),
                .fitness = {take_fault(in.fault()), take_reason(in.fault_reason())},
                .eligible = in.eligible(),
                .foreign = in.foreign(),
                .holds_writes = in.holds_writes(),
                .linked = in.linked(),
                .leading = in.leading(),
                .serving = in.serving(),
                .protocol = in.protocol(),
                .engine_busy = in.engine_busy(),
                .probed_ticket = in.probed_ticket(),
                .whole = in.whole(),
                .etcd_usable = in.etcd_usable(),
                .etcd_stamp = in.etcd_stamp()};
  if (report.protocol == kFirstProtocol) complete_first_report(in, report);
  report.sender = EBB_TRY(take(in.sender()));
  report.grpc_port = EBB_TRY(take_port(in.grpc_port()));
  report.timeout_setting = EBB_TRY(take_timeout(in.timeout_setting_ms()));
  if (in.has_record()) report.record = EBB_TRY(from_wire(in.record()));
  return report;
}

Result<Message> take(const wire::Hello& in) {
  Process sender = EBB_TRY(take(in.sender()));
  return Hello{in.group(),     take(in.epoch()), std::move(sender), in.has_log(),
               in.take_over(), in.steps_back(),  in.protocol()};
}

Result<Message> take(const wire::Welcome& in) {
  std::vector<EpochStart> epochs;
  for (const wire::Position& start : in.epoch_starts()) {
    epochs.push_back({take(start.epoch()), Offset{start.offset()}});
  }
  return Welcome{EBB_TRY(LogHistory::from_parts(std::move(epochs), Offset{in.end()})),
                 Offset{in.earliest()}};
}

Result<Message> take(const wire::Acknowledgement& in) {
  return Acknowledgement{.online = in.online(),
                         .taken = {in.taken()},
                         .snapshot_bytes = in.snapshot_bytes(),
                         .stored = {in.stored()},
                         .synced = {in.synced()},
                         .noted_version = in.noted_version()};
}

Result<Message> take(const wire::Echo& in) {
  Echo echo{.sent = EBB_TRY(take_time(in.sent_ns())), .committed = {in.committed()}};
  if (in.has_age_ms()) echo.age = Millis(in.age_ms());
  if (in.has_time_us()) echo.time = take_clock(in.time_us());
  return echo;
}

Result<Message> take(const wire::Ping& in) {
  const SteadyTime sent = EBB_TRY(take_time(in.sent_ns()));
  return Ping{EBB_TRY(take(in.report())), sent, in.asks_lease(), in.probe_ticket()};
}

Result<Message> take(const wire::Pong& in) {
  const SteadyTime sent = EBB_TRY(take_time(in.sent_ns()));
  Pong pong{EBB_TRY(take(in.report())), sent};
  if (in.has_promise()) pong.promise = take(in.promise());
  if (in.has_wall_us()) pong.wall = take_clock(in.wall_us());
  return pong;
}

Result<Message> take(const wire::HandoverCall& in) {
  HandoverCall call{.time_limit = Millis(in.time_limit_ms()), .caller = in.caller()};
  if (in.has_successor()) call.successor = EBB_TRY(take(in.successor()));
  return call;
}

}  // namespace

Result<Message> from_wire(wire::Message& message) {
  switch (message.body_case()) {
    case wire::Message::kHello:
      return take(message.hello());
    case wire::Message::kWelcome:
      return take(message.welcome());
    case wire::Message::kRefusal:
      return Refusal{message.refusal()};
    case wire::Message::kStart:
      return message.start().has_from() ? Start{Offset{message.start().from()}} : Start{};
    case wire::Message::kSnapshotStart:
      return SnapshotStart{take(message.snapshot_start().position()),
                           EBB_TRY(take_wall_time(message.snapshot_start().time_ms()))};
    case wire::Message::kSnapshotChunk:
      return SnapshotChunk{std::move(*message.mutable_snapshot_chunk())};
    case wire::Message::kCommit:
      return Commit{Offset{message.commit()}};
    case wire::Message::kAcknowledgement:
      return take(message.acknowledgement());
    case wire::Message::kUrgency:
      return Urgency{message.urgency()};
    case wire::Message::kProbe:
      return Probe{EBB_TRY(take_time(message.probe().sent_ns())), Millis(message.probe().lag_ms()),
                   message.probe().steps_back()};
    case wire::Message::kEcho:
      return take(message.echo());
    case wire::Message::kBarrierRequest:
      return BarrierRequest{message.barrier_request()};
    case wire::Message::kBarrierReply:
      return BarrierReply{message.barrier_reply().ticket(),
                          Offset{message.barrier_reply().log_end()},
                          EBB_TRY(take_wall_time(message.barrier_reply().time_ms()))};
    case wire::Message::kPing:
      return take(message.ping());
    case wire::Message::kPong:
      return take(message.pong());
    case wire::Message::kHandoverCall:
      return take(message.handover_call());
    case wire::Message::kHandoverResult:
      return HandoverResult{message.handover_result()};
    case wire::Message::kBatchPiece:
    case wire::Message::BODY_NOT_SET:
      break;
  }
  return Keepalive{};
}

Result<RecordPtr> from_wire(const wire::Record& in) {
  Record record{.group_id = in.group_id(),
                .version = in.version(),
                .stamps = {in.stamps().begin(), in.stamps().end()},
                .forced_version = in.forced_version(),
                .epoch = take(in.epoch()),
                .handed_over = in.handed_over()};
  record.primary = EBB_TRY(take(in.primary()));
  record.timeout = EBB_TRY(take_timeout(in.timeout_ms()));
  for (const wire::Process& member : in.in_sync()) record.in_sync.push_back(EBB_TRY(take(member)));
  for (const wire::Member& member : in.members()) {
    const uint16_t sentinel_port = EBB_TRY(take_port(member.sentinel_port()));
    record.members.push_back(
        {EBB_TRY(take(member.address())), sentinel_port, member.incarnation()});
  }
  for (const wire::Failover& failover : in.failovers()) {
    record.failovers.push_back(EBB_TRY(take(failover)));
  }
  record.trim_failovers();
  if (!is_plausible(LogPosition{record.epoch})) return failure("an epoch is out of range");
  if (record.stamps.empty() || record.stamps.size() > Record::kMaxStamps ||
      record.forced_version > record.version || !record.is_in_sync(record.primary.incarnation)) {
    return failure("the group's record contradicts itself");
  }
  return std::make_shared<const Record>(std::move(record));
}

Result<Note> from_wire(const wire::Note& in) {
  Note note{
      .incarnation = in.incarnation(), .committed = take(in.committed()), .foreign = in.foreign()};
  if (in.has_record()) note.record = EBB_TRY(from_wire(in.record()));
  return note;
}

}  // namespace ebb::replication
