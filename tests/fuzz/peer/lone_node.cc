#include "tests/fuzz/peer/lone_node.h"

#include <utility>

#include "server/node_link/log_writer.h"
#include "tests/fuzz/support/target.h"

namespace ebb::replication {
namespace {

constexpr Millis kPause{400};

template <typename... Kinds>
bool is_one_of(const Message& message) {
  return (std::holds_alternative<Kinds>(message) || ...);
}

}  // namespace

LoneNode::LoneNode(MemoryFileSystem& files, StartingRole role)
    : server_(files, fuzz::LocalServer::Aof::kOn) {
  const bool in_group = role >= StartingRole::kGroupPrimary;
  NodeOptions options{.announced = {"a", 1}};
  if (role == StartingRole::kReplica) options.replica_of = peer().address;
  if (in_group) options.group = GroupOptions{.name = "g", .min_in_sync = 1};
  core_.emplace(
      World{*this, *this, *this, in_group ? static_cast<Registry*>(this) : nullptr, *this}, options,
      std::nullopt, 1);
  settle([this] {
    core_->coordinator().start(
        [](const Status& loaded) { fuzz::require(loaded.has_value(), "the node starts"); });
  });
  if (!in_group) return;
  const Process self{options.announced, core_->incarnation()};
  const RecordPtr record =
      role == StartingRole::kGroupPrimary ? record_of(self, peer()) : record_of(peer(), self);
  settle([&] { core_->coordinator().observe({.revision = 1, .record = record}); });
}

RecordPtr LoneNode::record_of(const Process& primary, const Process& replica) {
  return std::make_shared<const Record>(Record{.group_id = 1,
                                               .version = 1,
                                               .stamps = {1},
                                               .epoch = {1, 7},
                                               .primary = primary,
                                               .handed_over = true,
                                               .in_sync = {primary, replica},
                                               .timeout = Millis(1000),
                                               .members = {{primary.address}, {replica.address}}});
}

void LoneNode::hear(Message message) {
  if (std::holds_alternative<Keepalive>(message)) {
    server_.loop().advance(kPause);
    return settle([] {});
  }
  const LinkId link = link_for(message);
  settle([&] { core_->receive(link, std::move(message)); });
}

void LoneNode::hear_from_primary(Message message) {
  settle([&] { core_->receive(log_link_.value(), std::move(message)); });
}

void LoneNode::lose_primary(const std::string& cause) {
  const LinkId lost = log_link_.value();
  settle([&] { core_->link_closed(lost, cause); });
  while (log_link_ == lost) hear(Keepalive{});
}

void LoneNode::check_restart(std::unique_ptr<LoneNode> node, MemoryFileSystem& files) {
  const NodeStatus status = node->status();
  const LogWriter& log = node->server().data_set().log;
  if (!status.problem.empty() || log.loading() || log.end().offset != status.log_end) return;
  const std::string shown = node->server().digest();
  node.reset();
  fuzz::LocalServer restarted(files, fuzz::LocalServer::Aof::kOn);
  const Result<LoadReport> loaded = restarted.load();
  fuzz::require(loaded && restarted.digest() == shown, "a node's files hold the data that it shows",
                loaded ? "" : loaded.error().message);
}

LinkId LoneNode::link_for(const Message& message) {
  const auto is_open = [this](std::optional<LinkId> link) {
    return link && !closed_.contains(*link);
  };
  if (is_one_of<Pong, HandoverResult>(message) && is_open(peer_link_)) return *peer_link_;
  if (is_one_of<Ping, HandoverCall>(message)) return LinkId{++links_};
  if (!is_one_of<Hello, Start, Acknowledgement, Probe, BarrierRequest>(message) &&
      is_open(log_link_)) {
    return *log_link_;
  }
  if (!is_open(inbound_link_)) inbound_link_ = LinkId{++links_};
  return *inbound_link_;
}

void LoneNode::settle(std::function<void()> input) {
  constexpr int kMostSteps = 10'000;
  steps_.push_back(std::move(input));
  for (int taken = 0; !steps_.empty(); ++taken) {
    fuzz::require(taken < kMostSteps, "the node comes to rest");
    const std::function<void()> step = std::move(steps_.front());
    steps_.pop_front();
    core_->begin_step(server_.loop().clock().steady(), server_.loop().clock().wall());
    step();
    for (BatchPtr& batch : std::exchange(server_.node().batches, {}))
      core_->append(std::move(batch));
    core_->end_step();
  }
}

void LoneNode::send(LinkId link, Message message) {
  if (std::holds_alternative<Hello>(message)) log_link_ = link;
  if (std::holds_alternative<Ping>(message)) peer_link_ = link;
  if (mailbox_ != nullptr) mailbox_->post(message);
}

void LoneNode::hang_up(LinkId link) {
  closed_.insert(link);
  if (mailbox_ != nullptr) mailbox_->hang_up();
}

void LoneNode::append(BatchPtr batch) {
  // What the engine wrote is in the store already.
  if (!server_.data_set().log.leading()) store().append(std::move(batch));
  fuzz::require(store().flush().has_value(), "the log can be written");
  steps_.emplace_back([] {});
}

void LoneNode::cut(LogPosition position, Then<Status> then) {
  later([this, position] { return store().cut(position); }, then);
}

void LoneNode::write_note(Note /*note*/, Then<Status> then) {
  later([] { return Status(); }, then);
}

void LoneNode::read_log(Offset from, Then<Result<Batches>> then) {
  const auto read = [this, from]() -> Result<Batches> {
    Batches batches = EBB_TRY(store().read(from, 1 << 20));
    if (batches.empty()) return failure("that part of the log is gone");
    return batches;
  };
  later(read, then);
}

// A peer has no say in what a snapshot holds, so the one that is sent to it is empty.
void LoneNode::start_snapshot(LinkId /*link*/, Then<Result<SnapshotStart>> then) {
  later([this] { return SnapshotStart{server_.data_set().log.end()}; }, then);
}

void LoneNode::read_snapshot(LinkId /*link*/, Then<Result<std::string>> then) {
  later([] { return std::string(); }, then);
}

void LoneNode::write_incoming(std::string bytes, Then<Status> then) {
  later([snapshot = incoming_, bytes] { return snapshot->write(bytes); }, then);
}

void LoneNode::spool_incoming(BatchPtr batch, Then<Status> then) {
  later([snapshot = incoming_, batch] { return snapshot->spool(batch); }, then);
}

void LoneNode::install_incoming(Then<Status> then) {
  const auto install = [this, snapshot = std::exchange(incoming_, nullptr)]() -> Status {
    EBB_TRY(snapshot->finish());
    EBB_TRY(store().install(*snapshot));
    installed_ = snapshot;
    return {};
  };
  later(install, then);
}

void LoneNode::load(Then<Result<LoadReport>> then) {
  later([this] { return server_.load(); }, then);
}

void LoneNode::load_installed(Then<Status> then) {
  const auto work = [this] {
    Status loaded;
    server_.off_engine([&] { loaded = installed_->load(server_.node().host.data(), {}); });
    return loaded;
  };
  later(work, then);
}

void LoneNode::apply(Batches batches, Then<Status> then) {
  const auto work = [this, batches]() -> Status {
    for (const BatchPtr& batch : batches) EBB_TRY(server_.apply(batch));
    return {};
  };
  later(work, then);
}

void LoneNode::lead(Epoch epoch, Then<> then) {
  steps_.emplace_back([this, epoch, then] {
    server_.lead(epoch);
    steps_.push_back(then);
  });
}

void LoneNode::stop_leading(Then<Status> then) {
  steps_.emplace_back([this, then] {
    server_.off_engine([this] { server_.node().host.stop_leading().value(); });
    then({});
  });
}

void LoneNode::seal(Then<UnixTime> then) {
  later([this] { return server_.data_set().log.now(); }, then);
}

void LoneNode::swap(const Stored& expected, RecordPtr record, Then<std::optional<Stored>> then) {
  later([stored = Stored{.revision = expected.revision + 1,
                         .record = std::move(record)}] { return stored; },
        then);
}

}  // namespace ebb::replication
