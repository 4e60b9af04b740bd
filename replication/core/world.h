#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "persistence/common/logging.h"
#include "persistence/common/result.h"
#include "persistence/store/store_types.h"
#include "replication/core/messages.h"

// All that the core can do to the world. The server implements these with threads, files and gRPC,
// and the simulator with a queue of events.
//
// No call waits, and none re-enters the core. A callback runs later, as a step of its own. What a
// step asks of the StateMachine or the Registry starts only after that step's gate has been
// published.
namespace ebb::replication {

using Batches = std::vector<BatchPtr>;
template <typename... Outcome>
using Then = std::function<void(Outcome...)>;

// A link delivers in order until it breaks, which Core::link_closed reports.
class PeerNetwork {
 public:
  virtual ~PeerNetwork() = default;
  // Messages may be sent at once. With `grpc_port` zero, it is asked for at the client `address`.
  virtual LinkId dial(const Address& address, uint16_t grpc_port) = 0;
  virtual void send(LinkId link, Message message) = 0;
  // Says that the other end is likely to be silent until it is sent something. What it does send
  // meanwhile may be reported a millisecond or two late.
  virtual void expect_silence(LinkId /*link*/) {}
  // Drops what is unsent. Messages that were already on their way in may still be reported.
  virtual void hang_up(LinkId link) = 0;
};

// The node's folder. As in Store, which has the details.
class Disk {
 public:
  virtual ~Disk() = default;

  virtual void append(BatchPtr batch) = 0;
  virtual LogProgress progress() const = 0;
  virtual LogHistory history() const = 0;
  virtual std::optional<Offset> first_offset() const = 0;
  virtual void set_committed(Offset offset) = 0;
  virtual void cut(LogPosition position, Then<Status> then) = 0;
  virtual void write_note(Note note, Then<Status> then) = 0;

  // Reads at least one batch, from whichever file has it.
  virtual void read_log(Offset from, Then<Result<Batches>> then) = 0;
  // Keeps a batch for `read_log`, until `drop_spill`, as far as there is room.
  virtual void spill(BatchPtr batch) = 0;
  virtual void drop_spill() = 0;

  // A snapshot for the replica on `link`.
  virtual void start_snapshot(LinkId link, Then<Result<SnapshotStart>> then) = 0;
  // Yields the next chunk. One call at a time.
  virtual void read_snapshot(LinkId link, Then<Result<std::string>> then) = 0;
  virtual void end_snapshot(LinkId link) = 0;

  // The snapshot from this node's primary. These take effect in the order called.
  virtual void begin_incoming() = 0;
  virtual void write_incoming(std::string bytes, Then<Status> then) = 0;
  virtual void spool_incoming(BatchPtr batch, Then<Status> then) = 0;
  virtual void discard_incoming() = 0;
  // Verifies it, and makes it and its spooled batches the folder's log.
  virtual void install_incoming(Then<Status> then) = 0;
};

// The keyspace and its clients. As in Host, which has the details. Calls take effect in order.
class StateMachine {
 public:
  virtual ~StateMachine() = default;

  virtual void load(Then<Result<LoadReport>> then) = 0;
  // Loads the snapshot that was just installed, without the batches that follow it.
  virtual void load_installed(Then<Status> then) = 0;
  virtual void apply(Batches batches, Then<Status> then) = 0;
  virtual void lead(Epoch epoch, Then<> then) = 0;
  virtual void stop_leading(Then<Status> then) = 0;
  virtual void close_clients() = 0;

  // These may overtake the calls above.
  // Yields the engine's time, once all that it has executed has been appended.
  virtual void seal(Then<UnixTime> then) = 0;
  virtual void log_failed(std::optional<std::string> cause) = 0;
  virtual void probe(Then<> then) = 0;
  virtual void interrupt_script() = 0;
  virtual void restart() = 0;
  virtual void slow_commit(Millis wait) = 0;
  virtual void acknowledged() = 0;
  virtual void barrier_passed(uint64_t ticket, std::optional<UnixTime> primary_time,
                              Offset log_end) = 0;
};

// What etcd held at one moment.
struct Stored {
  int64_t revision = 0;  // zero if there was nothing
  std::string bytes;
  RecordPtr record;  // null if there was nothing, or nothing readable
};

// The group's key in etcd. What it holds reaches the core through Core::observe.
class Registry {
 public:
  virtual ~Registry() = default;
  // Yields what the key holds afterwards, or nothing if the outcome is unknown.
  virtual void swap(const Stored& expected, RecordPtr record, Then<std::optional<Stored>> then) = 0;
  virtual bool reachable() const = 0;
  // Why etcd would refuse a swap although it answers.
  virtual std::optional<std::string> refusal() const = 0;
};

class Logger {
 public:
  virtual ~Logger() = default;
  virtual void write(LogLevel level, std::string text) = 0;
  virtual void primary_changed(const Address& previous, const Address& present) = 0;
};

struct World {
  PeerNetwork& network;
  Disk& disk;
  StateMachine& engine;
  Registry* registry;  // null outside a group
  Logger& logger;
};

}  // namespace ebb::replication
