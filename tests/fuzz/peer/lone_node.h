#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <set>

#include "persistence/store/transfer.h"
#include "replication/core/core.h"
#include "replication/redis/mailbox.h"
#include "tests/fuzz/support/local_server.h"

namespace ebb::replication {

// The core that ships, on a real store and engine, with the fuzzer for its only peer. It does what
// the node's threads would, one thing at a time, so that a run can be repeated.
class LoneNode final : PeerNetwork, Disk, StateMachine, Registry, Logger {
 public:
  enum class StartingRole { kPrimary, kReplica, kGroupPrimary, kGroupReplica };

  // The node's address is a:1, and the peer's b:1.
  LoneNode(MemoryFileSystem& files, StartingRole role);
  // The record of group "g" in epoch 1, with id 7. Its members are these two, of which the first
  // leads.
  static RecordPtr record_of(const Process& primary, const Process& replica);
  static Process peer() { return {{"b", 1}, 2}; }

  // Puts the message on the link where its kind belongs, if the node has dialled one. A Keepalive
  // lets time pass instead.
  void hear(Message message);
  // These three are for a replica whose primary is a RedisLink.
  void hear_from_primary(Message message);
  void relay_to(LinkMailbox* mailbox) { mailbox_ = mailbox; }
  // Returns when the node has dialled again.
  void lose_primary(const std::string& cause);

  // Stops the node. Unless it knew its data to be unusable, a restart must find the same.
  static void check_restart(std::unique_ptr<LoneNode> node, MemoryFileSystem& files);
  NodeStatus status() {
    return core_->status(server_.loop().clock().steady(), server_.loop().clock().wall());
  }
  Access access() { return core_->gate().at(server_.loop().clock().steady()); }
  fuzz::LocalServer& server() { return server_; }

 private:
  // Runs `input` as a step, and then all that follows from it.
  void settle(std::function<void()> input);
  template <typename Work, typename Callback>
  void later(const Work& work, const Callback& then) {
    steps_.push_back([work, then] { then(work()); });
  }
  LinkId link_for(const Message& message);
  Store& store() const { return server_.store(); }

  LinkId dial(const Address& /*address*/, uint16_t /*grpc_port*/) override {
    return LinkId{++links_};
  }
  void send(LinkId link, Message message) override;
  void hang_up(LinkId link) override;

  void append(BatchPtr batch) override;
  LogProgress progress() const override { return store().progress(); }
  LogHistory history() const override { return store().history(); }
  std::optional<Offset> first_offset() const override { return store().first_offset(); }
  void set_committed(Offset offset) override { store().set_committed(offset); }
  void cut(LogPosition position, Then<Status> then) override;
  void write_note(Note note, Then<Status> then) override;
  void read_log(Offset from, Then<Result<Batches>> then) override;
  // An input is far smaller than the backlog, and the AOF has every batch.
  void spill(BatchPtr /*batch*/) override {}
  void drop_spill() override {}
  void start_snapshot(LinkId link, Then<Result<SnapshotStart>> then) override;
  void read_snapshot(LinkId link, Then<Result<std::string>> then) override;
  void end_snapshot(LinkId /*link*/) override {}
  void begin_incoming() override { incoming_ = store().receive_snapshot().value(); }
  void write_incoming(std::string bytes, Then<Status> then) override;
  void spool_incoming(BatchPtr batch, Then<Status> then) override;
  void discard_incoming() override { incoming_.reset(); }
  void install_incoming(Then<Status> then) override;

  void load(Then<Result<LoadReport>> then) override;
  void load_installed(Then<Status> then) override;
  void apply(Batches batches, Then<Status> then) override;
  void lead(Epoch epoch, Then<> then) override;
  void stop_leading(Then<Status> then) override;
  void seal(Then<UnixTime> then) override;
  void close_clients() override {}
  void log_failed(std::optional<std::string> /*cause*/) override {}
  void probe(Then<> then) override { steps_.push_back(then); }
  void interrupt_script() override {}
  void restart() override {}
  void slow_commit(Millis /*wait*/) override {}
  void acknowledged() override {}
  void barrier_passed(uint64_t /*ticket*/, std::optional<UnixTime> /*primary_time*/,
                      Offset /*log_end*/) override {}

  void swap(const Stored& expected, RecordPtr record, Then<std::optional<Stored>> then) override;
  bool reachable() const override { return true; }
  std::optional<std::string> refusal() const override { return std::nullopt; }
  void write(LogLevel level, std::string text) override { log_line(level, text); }
  void primary_changed(const Address& /*previous*/, const Address& /*present*/) override {}

  mutable fuzz::LocalServer server_;
  std::deque<std::function<void()>> steps_;
  uint64_t links_ = 0;
  std::optional<LinkId> log_link_;   // where the node last said Hello
  std::optional<LinkId> peer_link_;  // and Ping
  std::optional<LinkId> inbound_link_;
  std::set<LinkId> closed_;
  LinkMailbox* mailbox_ = nullptr;
  std::shared_ptr<IncomingSnapshot> incoming_;
  std::shared_ptr<IncomingSnapshot> installed_;
  std::optional<Core> core_;
};

}  // namespace ebb::replication
