#include "server/engine/engine.h"

#include <utility>

#include "server/clients/notifier.h"
#include "server/config/configuration.h"
#include "server/dispatch/admission.h"
#include "server/dispatch/dispatcher.h"
#include "server/dispatch/injector.h"
#include "server/dispatch/memory_limit.h"
#include "server/dispatch/permissions.h"
#include "server/dispatch/read_barriers.h"
#include "server/engine/batch_applier.h"
#include "server/engine/client_sessions.h"
#include "server/engine/data_loader.h"
#include "server/engine/data_set.h"
#include "server/engine/expiry_cycle.h"
#include "server/engine/inbox.h"
#include "server/engine/memory_return.h"
#include "server/engine/node_host.h"
#include "server/engine/process_state.h"
#include "server/engine/shutdown.h"
#include "server/engine/snapshot_producer.h"
#include "server/engine/stranded_clients.h"
#include "server/node_link/replication_service.h"
#include "server/saving/storage_service.h"
#include "server/scripting/script_runner.h"

namespace ebb {
namespace {

constexpr Millis kTickInterval{100};
constexpr uint64_t kTicksPerSweep = 10;

}  // namespace

// Owns the parts, gives each what it uses, and runs the turn. A part comes after those that it uses
// during construction or destruction; it may keep a reference to a later one.
class Engine::State {
 public:
  explicit State(Parts& parts);

  void stop();

 private:
  friend class Engine;

  void end_turn();
  void reap_clients();
  void tick();
  void evict();
  Offset releasable() const;

  Configuration& configuration_;
  const Settings& settings_;
  EventLoop& loop_;
  Store& store_;

  // The state.
  ProcessState process_;
  Notifier notifier_{settings_, process_.watches, process_.waits, process_.pub_sub,
                     process_.tracking};
  DataSet data_{settings_,      loop_.clock(),
                process_.stats, process_.random,
                notifier_,      [this](BatchPtr batch) { return node_->append(std::move(batch)); }};

  // The path of a request.
  CommandClock clock_{loop_.clock()};
  NodeRole role_{{settings_, clock_, data_.keyspace, data_.log, process_.pause, replication_}};
  MemoryLimit memory_limit_{
      {clock_, data_.keyspace, data_.log, role_, process_.clients, process_.latency}};
  ReadBarriers barriers_{{data_.keyspace, data_.log, role_, replication_}};
  Authorizer authorizer_{settings_, loop_.clock(), process_.stats, process_.access.denials()};
  Admission admission_{{settings_, authorizer_, process_.pause, data_.keyspace, data_.log, role_,
                        memory_limit_, barriers_, storage_, replication_,
                        ScriptLookup{process_.script_cache, data_.functions, role_}}};
  Injector injector_;
  Dispatcher dispatcher_{{CallContext{data_.keyspace, data_.effects, settings_, process_.random,
                                      process_.clients, process_.waits, injector_},
                          process_.commands, admission_, authorizer_, clock_, role_, data_.log,
                          process_.watches, process_.tracking, process_.stats, process_.slow_log,
                          process_.latency}};
  ScriptRunner scripts_{{loop_, clock_, process_.stats, process_.clients, process_.commands,
                         authorizer_, admission_, dispatcher_, data_.effects, data_.log}};
  ClientSessions sessions_{{settings_, loop_.clock(), clock_, process_.stats, process_.clients,
                            process_.waits, process_.access, process_.commands, data_.keyspace,
                            admission_, dispatcher_}};
  StrandedClients stranded_{
      {loop_, settings_, process_.stats, process_.clients, process_.pause, role_}};

  // The work on the data that no client asks for, and its ties to the files and to other nodes.
  Inbox inbox_{loop_};
  ExpiryCycle expiry_{{loop_, data_, role_, dispatcher_, process_.stats, process_.latency}};
  SnapshotProducer snapshots_{{loop_, inbox_, data_, role_, expiry_, process_.waits}};
  BatchApplier applier_{
      {data_, role_, process_.commands, dispatcher_, process_.pub_sub, process_.waits}};
  DataLoader loader_{{data_, role_, applier_, snapshots_, storage_, inbox_, process_.waits}};
  NodeHost host_;
  std::unique_ptr<replication::Node> node_;
  StorageService storage_{
      {loop_, configuration_, data_.keyspace, process_.pause, store_, snapshots_, loader_}};
  ReplicationService replication_{{loop_, configuration_, process_.stats, data_.log, process_.pause,
                                   process_.access, *node_, process_.clients, store_, snapshots_}};
  Shutdown shutdown_;
  MemoryReturn memory_return_{data_.keyspace};

  Timer tick_timer_{loop_, [this] { tick(); }};
  Timer eviction_timer_{loop_, [this] { evict(); }};
  uint64_t ticks_ = 0;
};

Engine::State::State(Parts& parts)
    : configuration_(parts.configuration),
      settings_(parts.configuration.settings()),
      loop_(parts.loop),
      store_(parts.store),
      process_(parts.configuration, parts.loop, parts.seed),
      host_({loop_, inbox_, data_, role_, barriers_, expiry_, snapshots_, loader_, replication_,
             process_.commands, scripts_, process_.clients, process_.waits, process_.latency},
            std::move(parts.restart)),
      node_(parts.make_node(host_)),
      shutdown_({loop_, settings_, data_.log, role_, expiry_, storage_, replication_,
                 process_.clients, process_.pause},
                std::move(parts.exit)) {
  notifier_.attach(data_.keyspace);
  injector_.provide(
      {&data_.keyspace, &data_.functions, &data_.log, &role_, &storage_, &replication_,
       node_.get()},
      {&loop_.clock(), &configuration_, &settings_, &process_.stats, &process_.slow_log,
       &process_.latency, &process_.access, &authorizer_, &process_.clients, &process_.pub_sub,
       &process_.watches, &process_.tracking, &process_.waits, &process_.pause, &process_.commands,
       &dispatcher_, &process_.script_cache, &scripts_, &shutdown_});
  process_.stats.begin_run(process_.random, loop_.clock().steady(), process_.commands.all().size());
  configuration_.observe(
      {"hash-max-listpack-entries", "hash-max-listpack-value", "set-max-intset-entries",
       "set-max-listpack-entries", "set-max-listpack-value", "zset-max-listpack-entries",
       "zset-max-listpack-value", "list-max-listpack-size", "stream-node-max-bytes",
       "stream-node-max-entries"},
      [this] {
        data_.keyspace.refresh_limits();
        return Status();
      });
  loop_.on_turn_end([this] { end_turn(); });
  tick_timer_.start(kTickInterval);
}

void Engine::State::stop() {
  loop_.on_turn_end(nullptr);
  tick_timer_.cancel();
  data_.log.seal();
  inbox_.close();
  snapshots_.close();
  storage_.stop();
  process_.clients.flush(data_.log.pending_end(), releasable());
  for (const auto& [id, client] : process_.clients.all()) process_.clients.close(*client);
  reap_clients();
}

void Engine::State::end_turn() {
  ++process_.stats.eventloop_cycles;
  for (const ClientId id : process_.clients.take_runnable()) {
    if (Client* const client = process_.clients.find(id)) {
      client->runnable = false;
      sessions_.run(*client);
    }
  }
  // Expiry and eviction change keys outside any command.
  data_.keyspace.expired_stream().flush();
  if (process_.waits.has_ready_keys()) {
    role_.refresh();
    if (role_.may_write()) dispatcher_.serve_blocked();
  }
  // A key that was hidden but not deleted leaves no DEL in the log. An empty batch then records the
  // time, so that a successor whose clock is behind never shows the key again.
  if (data_.keyspace.take_reported_expiry() && !settings_.etcd.empty() && !data_.log.failure() &&
      data_.log.now() > data_.log.last_batch_time()) {
    data_.effects.ensure_batch();
  }
  data_.log.seal();
  process_.tracking.end_turn(data_.log.loading());
  process_.clients.flush(data_.log.pending_end(), releasable());
  reap_clients();

  memory_return_.end_turn();
  expiry_.arm();
  if (memory_limit_.room() == MemoryLimit::Room::kEvicting && !eviction_timer_.running()) {
    eviction_timer_.start(Millis(0));
  }
  if (process_.clients.has_runnable()) loop_.post([] {});
}

void Engine::State::reap_clients() {
  sessions_.reap([this](Client& client) { process_.forget(client); });
}

// How far replies may go out. A replica shows only what is committed. A lone primary whose log has
// failed takes no writes, and serves reads from what it has.
Offset Engine::State::releasable() const {
  const bool holds = data_.log.leading() && !(data_.log.stuck() && settings_.etcd.empty());
  return holds ? data_.log.committed() : Offset{std::numeric_limits<uint64_t>::max()};
}

void Engine::State::tick() {
  tick_timer_.start(kTickInterval);
  evict();
  process_.stats.sample(clock_.latest());
  process_.stats.used_memory_peak =
      std::max(process_.stats.used_memory_peak, data_.keyspace.memory_bytes());
  if (!data_.log.loading()) storage_.tick();
  replication_.tick();
  // A lease can lapse with no call from the node.
  process_.waits.retry_parked();
  if (++ticks_ % kTicksPerSweep == 0) {
    sessions_.sweep();
    memory_return_.sweep();
  }
}

void Engine::State::evict() {
  role_.refresh();
  memory_limit_.make_room();
}

Engine::Engine(Parts parts) : state_(std::make_unique<State>(parts)) {}

Engine::~Engine() = default;

DataSet& Engine::data_set() const {
  return state_->data_;
}

ProcessState& Engine::process() const {
  return state_->process_;
}

StorageService& Engine::storage() const {
  return state_->storage_;
}

Lifecycle& Engine::lifecycle() const {
  return state_->shutdown_;
}

const Injector& Engine::injector() const {
  return state_->injector_;
}

replication::Node& Engine::node() const {
  return *state_->node_;
}

SessionFactory& Engine::client_port() const {
  return state_->sessions_;
}

void Engine::stop() {
  state_->stop();
}

}  // namespace ebb
