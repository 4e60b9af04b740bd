#include <atomic>
#include <mutex>
#include <random>
#include <utility>
#include <vector>

#include "replication/api/node.h"
#include "replication/core/core.h"
#include "replication/etcd/endpoint.h"
#include "replication/etcd/etcd_registry.h"
#include "replication/grpc/transport.h"
#include "replication/redis/bridge.h"
#include "replication/runtime/host_state_machine.h"
#include "replication/runtime/shared_gate.h"

namespace ebb::replication {
namespace {

// A batch up to this size costs less to write than to hand to the store's thread.
constexpr size_t kSmallBatchBytes = 16 << 10;

uint64_t random_seed() {
  std::random_device device;
  return uint64_t{device()} << 32 | device();
}

std::unexpected<Error> has_stopped() {
  return failure("the server is shutting down");
}

// The core under one lock. Whichever thread has news runs the step, and then, outside the lock,
// sends the messages and writes the batches that the step produced. So news costs no extra wake-up.
class ThreadedNode final : public Node, Stepper, Logger, LinkTransport::LinkObserver {
 public:
  ThreadedNode(Host& host, Store& store, const Clock& clock)
      : host_(host), store_(store), clock_(clock), shared_time_(host.shared_time()) {}
  ~ThreadedNode() override {
    if (core_) stop();
  }

  Status open(NodeOptions options) {
    std::optional<GroupNote> noted = EBB_TRY(read_group_note(store_));
    if (options.group) {
      if (noted && noted->group != options.group->name) noted.reset();
      if (options.announced.host.empty()) {
        options.announced.host =
            EBB_TRY(etcd::local_address_towards(options.group->etcd_endpoints));
      }
      registry_ = EBB_TRY(EtcdRegistry::create(*this, *options.group));
    }
    transport_ = EBB_TRY(LinkTransport::create(options));
    if (options.announced_grpc_port == 0) options.announced_grpc_port = transport_->port();
    grpc_port_ = options.announced_grpc_port;
    in_group_ = options.group.has_value();
    Stepper& stepper = *this;
    disk_.emplace(stepper, store_, host_.snapshots(), options.folder,
                  options.group ? options.group->name : noted.value_or(GroupNote{}).group);
    engine_.emplace(stepper, host_, store_, *disk_);
    redis_.emplace(
        RedisBridge::Parts{
            .transport = *transport_,
            .stepper = stepper,
            .receive = [this](LinkId link,
                              Message message) { core_->receive(link, std::move(message)); },
            .link_closed = [this](LinkId link,
                                  const std::string& cause) { core_->link_closed(link, cause); },
            .host = host_,
            .store = store_,
            .clock = clock_},
        options);
    PeerNetwork& network = options.group ? static_cast<PeerNetwork&>(*transport_) : *redis_;
    core_.emplace(World{network, *disk_, *engine_, registry_.get(), *this}, options,
                  noted ? std::optional(noted->note) : std::nullopt, random_seed());
    return {};
  }

  void start(Completion loaded) override {
    step([&] { core_->coordinator().start(std::move(loaded)); });
    store_.observe([this] { step([] {}); });
    transport_->start(*this);
    if (registry_)
      registry_->watch([this](const Stored& now) { core_->coordinator().observe(now); });
  }

  void stop() override {
    std::unique_lock lock(mutex_);
    if (std::exchange(stopped_, true)) return;
    if (gate_.set({Access::kNoLease}, clock_)) host_.access_changed();
    lock.unlock();

    store_.observe(nullptr);
    if (registry_) registry_->stop();
    redis_->stop();
    transport_->stop();
    engine_->stop();
    disk_->stop();
  }

  Offset append(BatchPtr batch) override {
    std::unique_lock lock(mutex_);
    if (stopped_) {
      store_.append(std::move(batch));
      return reported_commit_;
    }
    run_step([&] { core_->append(std::move(batch)); }, /*by_engine=*/true);
    const bool is_small = disk_->take_unwritten_bytes() <= kSmallBatchBytes;
    // The replicas' acknowledgements will wake the transport's thread, which can write it then.
    const bool can_wait =
        is_small && core_->commits_await_replicas() && !store_.syncs_every_batch();
    if (can_wait) must_write_ = true;
    const Offset committed = reported_commit_;
    lock.unlock();
    transport_->flush();
    if (can_wait) return committed;

    // A member's engine never touches the disk, so that it can serve and resign while that hangs.
    if (in_group_ || !is_small) {
      store_.write_soon();
    } else if (store_.write_now(/*unless_syncing=*/true)) {
      return take_own_write();
    }
    return committed;
  }

  Access access(SteadyTime now) const override { return gate_.at(now); }
  bool has_enough_replicas() const override { return enough_replicas_; }

  Status follow(Address primary) override {
    return request([&](Coordinator& coordinator) {
      redis_->try_again();
      return coordinator.follow(std::move(primary));
    });
  }
  Status promote() override {
    return request([this](Coordinator& coordinator) {
      redis_->try_again();
      return coordinator.promote();
    });
  }
  Status hand_over(HandoverRequest handover, Completion done) override {
    return request(
        [&](Coordinator& coordinator) { return coordinator.hand_over(handover, std::move(done)); });
  }
  Status abort_handover() override {
    return request([](Coordinator& coordinator) { return coordinator.abort_handover(); });
  }
  Status discard_data() override {
    return request([](Coordinator& coordinator) { return coordinator.discard_data(); });
  }
  void force_primary(bool confirmed, Completion done) override {
    if (!try_step([&] { core_->coordinator().force_primary(confirmed, done); }))
      done(has_stopped());
  }
  void forget(std::string member, Completion done) override {
    if (!try_step([&] { core_->coordinator().forget(member, done); })) done(has_stopped());
  }

  uint64_t request_barrier() override {
    uint64_t ticket = UINT64_MAX;
    step([&] { ticket = core_->request_barrier(); });
    return ticket;
  }

  Acknowledgements acknowledgements(Offset offset) const override {
    const std::lock_guard lock(mutex_);
    return core_->acknowledgements(offset);
  }
  void watch_acknowledgements(bool on) override {
    step([&] { core_->watch_acknowledgements(on); });
  }

  NodeStatus status() const override {
    const std::lock_guard lock(mutex_);
    if (stopped_) return {.grpc_port = grpc_port(), .problem = has_stopped().error().message};
    const PreciseTime wall = clock_.precise_wall();
    NodeStatus status = core_->status(clock_.steady(), wall);
    status.clock.steps = shared_time_.steps();
    redis_->describe(status);
    status.grpc_port = grpc_port();
    return status;
  }
  uint16_t grpc_port() const override { return grpc_port_; }

  void watch_primary(std::function<void(const Address&, const Address&)> listener) override {
    primary_listener_ = std::move(listener);
  }

  Status announce(Address address) override {
    return request(
        [&](Coordinator& coordinator) { return coordinator.announce(std::move(address)); });
  }

  Status rebind(const std::vector<std::string>& bind) override { return transport_->rebind(bind); }

  void tune(Tuning tuning) override {
    transport_->tune(tuning);
    step([&] {
      redis_->tune(tuning);
      core_->tune(std::move(tuning));
    });
  }

 private:
  template <typename Request>
  Status request(Request make) {
    Status status = has_stopped();
    step([&] { status = make(core_->coordinator()); });
    return status;
  }

  bool try_step(absl::FunctionRef<void()> input, bool by_transport = false) {
    std::unique_lock lock(mutex_);
    if (stopped_) return false;
    run_step(input, /*by_engine=*/false);
    const bool has_appended = disk_->take_unwritten_bytes() > 0;
    if (has_appended && by_transport) must_write_ = true;
    lock.unlock();
    transport_->flush();
    if (has_appended && !by_transport) store_.write_soon();
    return true;
  }

  // Returns the commit offset, after the engine has written the log itself.
  Offset take_own_write() {
    std::unique_lock lock(mutex_);
    if (!stopped_) run_step([] {}, /*by_engine=*/true);
    const Offset committed = reported_commit_;
    lock.unlock();
    transport_->flush();
    return committed;
  }

  void run_step(absl::FunctionRef<void()> input, bool by_engine) {
    const PreciseTime wall = clock_.precise_wall();
    const SteadyTime now = clock_.steady();
    core_->begin_step(now, wall);
    core_->set_log_ahead(shared_time_.log_ahead());
    input();
    const SteadyTime next_step = core_->end_step();
    shared_time_.set_reference(core_->time_reference());

    // A gate can also run out by itself, into a refusal that those who are held must get.
    const bool replaced = gate_.set(core_->gate(), clock_);
    const Access access = gate_.at(now);
    if (std::exchange(announced_access_, access) != access || replaced) host_.access_changed();
    enough_replicas_.store(core_->has_enough_replicas(), std::memory_order_relaxed);
    if (!core_->writing()) {
      reported_commit_ = {};
    } else if (reported_commit_ != core_->committed()) {
      reported_commit_ = core_->committed();
      if (!by_engine) host_.committed(reported_commit_);
    }
    for (const auto& action : deferred_) action();
    deferred_.clear();
    if (next_step < timer_due_) {
      timer_due_ = next_step;
      transport_->set_timer(next_step - now);
    }
  }

  void step(absl::FunctionRef<void()> input) override { try_step(input); }
  void after_step(std::function<void()> action) override { deferred_.push_back(std::move(action)); }

  void received(LinkId link, std::vector<Message> messages) override {
    const auto input = [&] {
      for (Message& message : messages) core_->receive(link, std::move(message));
    };
    try_step(input, /*by_transport=*/true);
  }

  bool has_blocking_work() override { return must_write_; }

  void do_blocking_work() override {
    must_write_ = false;
    if (store_.write_now(/*unless_syncing=*/false)) step([] {});
  }

  void link_closed(LinkId link, const std::string& cause) override {
    step([&] {
      if (!redis_->continue_as_redis_link(link, cause)) core_->link_closed(link, cause);
    });
  }
  void timer_fired() override {
    step([&] { timer_due_ = SteadyTime::max(); });
  }

  void write(LogLevel level, std::string text) override { log_line(level, text); }
  void primary_changed(const Address& previous, const Address& present) override {
    if (primary_listener_) after_step([=, this] { primary_listener_(previous, present); });
  }

  Host& host_;
  Store& store_;
  const Clock& clock_;
  SharedTime& shared_time_;
  std::function<void(const Address&, const Address&)> primary_listener_;
  uint16_t grpc_port_ = 0;
  bool in_group_ = false;
  std::atomic<bool> must_write_ = false;  // batches wait for the transport's thread to write them
  SharedGate gate_;
  std::atomic<bool> enough_replicas_ = true;

  mutable std::mutex mutex_;
  std::vector<std::function<void()>> deferred_;
  Access announced_access_ = Access::kWait;
  Offset reported_commit_;
  SteadyTime timer_due_ = SteadyTime::max();
  bool stopped_ = false;

  std::unique_ptr<EtcdRegistry> registry_;
  std::unique_ptr<LinkTransport> transport_;
  std::optional<StoreDisk> disk_;
  std::optional<HostStateMachine> engine_;
  std::optional<RedisBridge> redis_;
  mutable std::optional<Core> core_;
};

}  // namespace

Result<std::unique_ptr<Node>> Node::create(NodeOptions options, Host& host, Store& store,
                                           const Clock& clock) {
  auto node = std::make_unique<ThreadedNode>(host, store, clock);
  EBB_TRY(node->open(std::move(options)));
  return node;
}

}  // namespace ebb::replication
