#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>

#include "persistence/common/clock.h"
#include "persistence/log/batch.h"
#include "persistence/log/history.h"
#include "replication/api/fitness.h"
#include "replication/core/record.h"

// What nodes say to each other. A SteadyTime in a message is only ever echoed back to the node
// whose clock it came from.
namespace ebb::replication {

// What a node understands. The first release sends no number, which reads as zero.
inline constexpr uint32_t kFirstProtocol = 0;
inline constexpr uint32_t kProtocol = 1;

// A log link is dialled by the replica: Hello, then Welcome or Refusal, then Start.

struct Hello {
  std::string group;  // empty outside one
  Epoch epoch;        // in a group, the record's; outside one, that of the replica's last batch
  Process sender;
  bool has_log = false;
  bool take_over = false;   // the sender was the primary, and hands its role to the receiver
  bool steps_back = false;  // as Probe::steps_back
  uint32_t protocol = kProtocol;
};

struct Welcome {
  LogHistory history;
  Offset earliest;  // from where the log can be sent
};

struct Refusal {
  std::string reason;
};

struct Start {
  std::optional<Offset> from;  // absent to ask for a snapshot
};

// The log from `position` on flows alongside the chunks.
struct SnapshotStart {
  LogPosition position;
  UnixTime time;
};

struct SnapshotChunk {
  std::string bytes;  // empty at the end
};

struct Append {
  BatchPtr batch;
};

// Only in a group. Outside one, a batch is sent once it is committed.
struct Commit {
  Offset offset;
};

struct Acknowledgement {
  // The replica's log is a prefix of the primary's. Until then only the next two fields count.
  bool online = false;
  Offset taken;  // no longer held in memory alone, so more may be sent
  uint64_t snapshot_bytes = 0;
  Offset stored;
  Offset synced;
  uint64_t noted_version = 0;  // of the record, durably

  bool operator==(const Acknowledgement&) const = default;
};

// Whether every batch is to be acknowledged at once, because someone waits for that.
struct Urgency {
  bool urgent = false;
};

// The replica's heartbeat, by which it measures its lag on its own clock.
struct Probe {
  SteadyTime sent;
  Millis lag{0};
  // Whether the sender, and all that follows it, can take a backward step of the log's time. The
  // first release cannot.
  bool steps_back = false;
};

struct Echo {
  SteadyTime sent;
  Offset committed;
  std::optional<Millis> age;  // how old that news is; absent if the sender cannot vouch for it
  std::optional<PreciseTime> time;  // the log's, if the sender knows it
};

struct BarrierRequest {
  uint64_t ticket = 0;
};

struct BarrierReply {
  uint64_t ticket = 0;
  Offset log_end;
  UnixTime time;
};

// Part of a large batch has arrived.
struct Keepalive {};

// In a group, each node also dials a peer link to every other. It carries no bulk data, so
// heartbeats never queue behind any.

// How a node is doing.
struct Report {
  std::string group;
  Process sender;
  uint64_t sequence = 0;  // orders the reports that arrive by different links
  uint16_t grpc_port = 0;
  int priority = 0;
  Millis timeout_setting{0};
  RecordPtr record;
  LogPosition log_end;
  bool loaded = false;
  Fitness fitness;
  bool eligible = false;      // it may take over
  bool foreign = false;       // as Note::foreign
  bool holds_writes = false;  // clients' writes that it knows to be committed
  bool linked = false;
  bool leading = false;
  bool serving = false;

  uint32_t protocol = kProtocol;
  bool engine_busy = false;    // as GroupParts::engine_busy
  uint64_t probed_ticket = 0;  // the last Ping::probe_ticket that its engine has answered
  bool whole = false;          // its log holds all that is committed, unless it was rolled back
  bool etcd_usable = false;
  uint64_t etcd_stamp = 0;  // of the record that its etcd shows, whether or not it accepts that

  bool can_lead() const { return fitness.fit() && priority != 0 && etcd_usable; }
};

struct Ping {
  Report report;
  SteadyTime sent;
  bool asks_lease = false;
  uint64_t probe_ticket = 0;  // unless zero, asks the receiver to probe its engine
};

struct Pong {
  Report report;
  SteadyTime sent;
  // The sender will not serve a later epoch until a full timeout after this answer.
  std::optional<Epoch> promise;
  std::optional<PreciseTime> wall;  // the sender's clock
};

// An operator's request, passed on to the primary.
struct HandoverCall {
  std::optional<Address> successor;
  Millis time_limit{0};
  Incarnation caller = 0;  // zero from the first release
};

struct HandoverResult {
  std::string error;  // empty on success
};

using Message = std::variant<Hello, Welcome, Refusal, Start, SnapshotStart, SnapshotChunk, Append,
                             Commit, Acknowledgement, Urgency, Probe, Echo, BarrierRequest,
                             BarrierReply, Keepalive, Ping, Pong, HandoverCall, HandoverResult>;

// Names one connection, and is never reused.
enum class LinkId : uint64_t {};

}  // namespace ebb::replication
