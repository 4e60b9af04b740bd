#include "server/engine/engine.h"

#include <utility>

#include "server/acl/access_control.h"
#include "server/clients/notifier.h"
#include "server/clients/pause.h"
#include "server/clients/pub_sub.h"
#include "server/clients/tracking.h"
#include "server/clients/waits.h"
#include "server/clients/watches.h"
#include "server/commands/all_commands.h"
#include "server/config/configuration.h"
#include "server/dispatch/dispatcher.h"
#include "server/dispatch/permissions.h"
#include "server/engine/client_sessions.h"
#include "server/engine/data_loader.h"
#include "server/engine/expiry_cycle.h"
#include "server/engine/inbox.h"
#include "server/engine/memory_return.h"
#include "server/engine/node_host.h"
#include "server/engine/shutdown.h"
#include "server/engine/snapshot_producer.h"
#include "server/keyspace/effect_log.h"
#include "server/replicating/log_writer.h"
#include "server/replicating/replication_service.h"
#include "server/scripting/scripting.h"
#include "server/stats/latency_monitor.h"
#include "server/stats/slow_log.h"
#include "server/stats/stats.h"
#include "server/storage/storage_service.h"

namespace ebb {
namespace {

constexpr Millis kTickInterval{100};
constexpr uint64_t kTicksPerSweep = 10;

}  // namespace

// The parts, each after those that it uses during construction or destruction.
class Engine::State {
 public:
  explicit State(Parts& parts);

  const Services& services() const { return services_; }
  SessionFactory& client_port() { return sessions_; }
  void stop();

 private:
  void end_turn();
  void tick();
  void evict();
  Offset releasable() const;

  const Services services_;
  const Settings& settings_;
  EventLoop& loop_;
  Random random_;
  Stats stats_;
  SlowLog slow_log_{settings_};
  LatencyMonitor latency_{settings_};
  Clients clients_{settings_, stats_, loop_.clock()};
  PubSub pub_sub_{clients_};
  Watches watches_;
  Waits waits_{loop_, clients_};
  Pause pause_{loop_, waits_};
  Tracking tracking_{settings_, clients_};
  Notifier notifier_{settings_, &keyspace_, watches_, waits_, pub_sub_, tracking_};
  EffectLog effects_;
  Keyspace keyspace_{settings_, stats_, random_, effects_, notifier_};
  LogWriter log_{effects_, loop_.clock(),
                 [this](BatchPtr batch) { return node_->append(std::move(batch)); },
                 [this] { keyspace_.expired_stream().flush(); }};
  Scripting scripting_{settings_, loop_.clock()};
  CommandTable commands_{all_commands()};
  AccessControl access_{catalog_of(commands_), services_.configuration, clients_};
  Dispatcher dispatcher_{services_};
  ClientSessions sessions_{services_};
  Inbox inbox_{loop_};
  ExpiryCycle expiry_{services_};
  SnapshotProducer snapshots_{services_, inbox_, expiry_};
  DataLoader loader_{services_, inbox_, snapshots_};
  NodeHost host_;
  std::unique_ptr<replication::Node> node_;
  StorageService storage_;
  ReplicationService replication_;
  Shutdown shutdown_;
  MemoryReturn memory_return_{keyspace_};
  Timer tick_timer_{loop_, [this] { tick(); }};
  Timer eviction_timer_{loop_, [this] { evict(); }};
  uint64_t ticks_ = 0;
};

Engine::State::State(Parts& parts)
    : services_{parts.loop,
                parts.configuration,
                parts.configuration.settings(),
                random_,
                stats_,
                slow_log_,
                latency_,
                keyspace_,
                effects_,
                clients_,
                access_,
                pub_sub_,
                watches_,
                tracking_,
                waits_,
                pause_,
                log_,
                storage_,
                replication_,
                commands_,
                dispatcher_,
                shutdown_,
                scripting_},
      settings_(parts.configuration.settings()),
      loop_(parts.loop),
      random_(parts.seed),
      host_(services_, inbox_, expiry_, snapshots_, loader_, std::move(parts.restart)),
      node_(parts.make_node(host_)),
      storage_({loop_, parts.configuration, keyspace_, pause_, parts.store, snapshots_, loader_}),
      replication_({loop_, parts.configuration, stats_, log_, pause_, access_, *node_, clients_,
                    parts.store, snapshots_}),
      shutdown_(services_, expiry_, std::move(parts.exit)) {
  stats_.begin_run(random_, loop_.clock().steady(), commands_.all().size());
  parts.configuration.observe(
      {"hash-max-listpack-entries", "hash-max-listpack-value", "set-max-intset-entries",
       "set-max-listpack-entries", "set-max-listpack-value", "zset-max-listpack-entries",
       "zset-max-listpack-value", "list-max-listpack-size", "stream-node-max-bytes",
       "stream-node-max-entries"},
      [this] {
        keyspace_.refresh_limits();
        return Status();
      });
  loop_.on_turn_end([this] { end_turn(); });
  tick_timer_.start(kTickInterval);
}

void Engine::State::stop() {
  loop_.on_turn_end(nullptr);
  tick_timer_.cancel();
  log_.seal();
  inbox_.close();
  snapshots_.close();
  storage_.stop();
  clients_.flush(log_.pending_end(), releasable());
  for (const auto& [id, client] : clients_.all()) clients_.close(*client);
  sessions_.reap();
}

void Engine::State::end_turn() {
  ++stats_.eventloop_cycles;
  for (const ClientId id : clients_.take_runnable()) {
    if (Client* const client = clients_.find(id)) {
      client->runnable = false;
      sessions_.run(*client);
    }
  }
  // Expiry and eviction change keys outside any command.
  keyspace_.expired_stream().flush();
  if (waits_.has_ready_keys()) {
    dispatcher_.admission().refresh();
    if (dispatcher_.admission().may_write()) dispatcher_.serve_blocked();
  }
  // A key that was only hidden leaves no DEL. The batch's time then tells a successor, whose clock
  // may be behind, never to show it again.
  if (keyspace_.take_reported_expiry() && !settings_.etcd.empty() && !log_.failure() &&
      log_.now() > log_.last_batch_time()) {
    effects_.add_nothing();
  }
  log_.seal();
  tracking_.end_turn(log_.loading());
  clients_.flush(log_.pending_end(), releasable());
  sessions_.reap();

  memory_return_.end_turn();
  expiry_.arm();
  if (dispatcher_.admission().evicting() && !eviction_timer_.running()) {
    eviction_timer_.start(Millis(0));
  }
  if (clients_.has_runnable()) loop_.post([] {});
}

// How far replies may go out. A replica shows only what is committed. A lone primary whose log has
// failed takes no writes, and serves reads from what it has.
Offset Engine::State::releasable() const {
  const bool holds = log_.leading() && !(log_.stuck() && settings_.etcd.empty());
  return holds ? log_.committed() : Offset{std::numeric_limits<uint64_t>::max()};
}

void Engine::State::tick() {
  tick_timer_.start(kTickInterval);
  evict();
  stats_.sample(dispatcher_.admission().latest());
  stats_.used_memory_peak = std::max(stats_.used_memory_peak, keyspace_.memory_bytes());
  if (!log_.loading()) storage_.tick();
  replication_.tick();
  // A lease can lapse with no call from the node.
  waits_.retry_parked();
  if (++ticks_ % kTicksPerSweep == 0) {
    sessions_.sweep();
    memory_return_.sweep();
  }
}

void Engine::State::evict() {
  dispatcher_.admission().refresh();
  dispatcher_.admission().make_room();
}

Engine::Engine(Parts parts) : state_(std::make_unique<State>(parts)) {}

Engine::~Engine() = default;

const Services& Engine::services() const {
  return state_->services();
}

replication::Node& Engine::node() const {
  return state_->services().replication.node();
}

SessionFactory& Engine::client_port() const {
  return state_->client_port();
}

void Engine::stop() {
  state_->stop();
}

}  // namespace ebb
