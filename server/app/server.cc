#include "server/app/server.h"

#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <optional>
#include <random>
#include <thread>

#include "persistence/common/logging.h"
#include "persistence/store/store.h"
#include "server/acl/access_control.h"
#include "server/app/movable_listener.h"
#include "server/app/port_thread.h"
#include "server/app/process.h"
#include "server/app/tls_setup.h"
#include "server/base/version.h"
#include "server/config/configuration.h"
#include "server/dispatch/lifecycle.h"
#include "server/engine/engine.h"
#include "server/engine/process_state.h"
#include "server/http/metrics.h"
#include "server/http/site.h"
#include "server/net/network_loop.h"
#include "server/node_link/node_options.h"
#include "server/node_link/replication_service.h"
#include "server/saving/storage_service.h"
#include "server/sentinel/sentinel_port.h"

namespace ebb {
namespace {

// A load that ends sooner is not worth answering -LOADING for: clients just wait to be accepted.
constexpr Millis kQuickLoad{100};

uint64_t unpredictable_number() {
  std::random_device device;
  return uint64_t{device()} << 32 | device();
}

class Server {
 public:
  Server(Configuration& configuration, OsProcess& process)
      : configuration_(configuration), settings_(configuration.settings()), process_(process) {}

  Status start();
  Status run();

 private:
  ListenOptions listen_options(uint16_t port) const;
  Status listen_for_clients();
  Status listen_as_sentinel();
  Status listen_for_http();
  std::unique_ptr<replication::Node> make_node(replication::Host& host);
  void serve();
  void loaded(const Status& status);
  void signalled(int number);
  void stop();

  Configuration& configuration_;
  const Settings& settings_;
  OsProcess& process_;
  const SystemClock clock_;
  TlsSetup tls_{configuration_};
  const std::unique_ptr<NetworkLoop> network_ =
      NetworkLoop::create(clock_, settings_.io_threads - 1);
  const std::unique_ptr<FileSystem> files_ = make_posix_file_system();
  std::unique_ptr<Store> store_;
  std::optional<Engine> engine_;
  std::optional<PortThread<sentinel::SentinelPort>> sentinel_;
  std::optional<PortThread<http::Site>> http_;
  MovableListener client_listener_{*network_};
  Timer serve_timer_{*network_, [this] { serve(); }};
  Status outcome_;
  std::jthread stopper_;
};

Status Server::start() {
  EBB_TRY(tls_.start());
  EBB_TRY(listen_for_clients());
  store_ = EBB_TRY(Store::open(
      *files_, clock_, StorageService::store_options(settings_, unpredictable_number() | 1)));
  engine_.emplace(Engine::Parts{.configuration = configuration_,
                                .loop = *network_,
                                .store = *store_,
                                .make_node = [this](auto& host) { return make_node(host); },
                                .seed = unpredictable_number(),
                                .exit = [this] { stop(); },
                                .restart = [this] { process_.restart(); }});
  EBB_TRY(engine_->process().access.load_configured_users());
  // Before the other ports, so that an address that none can have is refused in these words.
  configuration_.observe({"port", "tls-port", "bind", "tcp-keepalive"}, [this]() -> Status {
    const Status listening = listen_for_clients();
    if (listening) return {};
    return failure("Unable to listen on this port. {}", listening.error().message);
  });
  configuration_.observe({"bind"}, [this] { return engine_->node().rebind(settings_.bind); });
  if (!settings_.group.empty()) EBB_TRY(listen_as_sentinel());
  if (settings_.http_port != 0) EBB_TRY(listen_for_http());
  process_.write_pid_file();

  network_->on_signal([this](int number) { signalled(number); });
  serve_timer_.start(kQuickLoad);
  engine_->node().start(
      [this](const Status& status) { network_->post([this, status] { loaded(status); }); });
  return {};
}

Status Server::run() {
  network_->run();
  engine_->stop();
  network_->join_io_threads();
  const Status closed = store_->close();
  return outcome_ ? closed : outcome_;
}

ListenOptions Server::listen_options(uint16_t port) const {
  return {.addresses = settings_.bind,
          .port = port,
          .tls = [this] { return tls_.context(); },
          .backlog = settings_.tcp_backlog,
          .keepalive = settings_.tcp_keepalive};
}

Status Server::listen_for_clients() {
  ListenOptions options = listen_options(settings_.port);
  options.tls_port = settings_.tls_port;
  options.on_io_threads = true;
  options.unix_socket = settings_.unixsocket;
  options.unix_socket_mode = settings_.unixsocketperm;
  return client_listener_.listen(std::move(options));
}

// Its number is in the group's record, so it stays even if `port` changes.
Status Server::listen_as_sentinel() {
  const uint16_t port = EBB_TRY(sentinel_port_of(settings_));
  sentinel::SentinelPort& service =
      sentinel_.emplace(clock_, settings_.group, engine_->node()).service();
  AccessControl& access = engine_->process().access;
  const auto copy_policy = [this, &service, &access] {
    service.set_policy({.password = settings_.sentinel_pass,
                        .local_only = access.is_local_only(),
                        .open_failover = access.is_open_to_all("failover"),
                        .most_connections = settings_.maxclients});
  };
  access.observe(copy_policy);
  configuration_.after_change("sentinel-pass", copy_policy);
  configuration_.after_change("maxclients", copy_policy);

  const auto listen = [this, port] {
    ListenOptions options = listen_options(port);
    if (settings_.tls_replication) options.tls_port = std::exchange(options.port, 0);
    return sentinel_->listen(options);
  };
  configuration_.observe({"bind", "tcp-keepalive"}, listen);
  return listen();
}

Status Server::listen_for_http() {
  const auto engine_metrics = [this](http::Exposition& page) {
    http::write_engine_metrics(page, engine_->injector());
  };
  http_.emplace(clock_, http::Site::Parts{*network_, configuration_, engine_->process().access,
                                          engine_->node(), engine_metrics});
  const auto listen = [this] { return http_->listen(listen_options(settings_.http_port)); };
  configuration_.observe({"bind"}, listen);
  return listen();
}

// An engine cannot be made without its node, and nothing has been written yet.
std::unique_ptr<replication::Node> Server::make_node(replication::Host& host) {
  replication::NodeOptions options = ReplicationService::node_options(settings_);
  if (settings_.tls_replication) options.tls = [this] { return tls_.material(); };
  auto node = replication::Node::create(std::move(options), host, *store_, clock_);
  if (node) return *std::move(node);
  log_error("Cannot start: {}", node.error().message);
  client_listener_.close();
  std::quick_exit(1);
}

void Server::serve() {
  client_listener_.serve(engine_->client_port());
}

void Server::loaded(const Status& status) {
  if (stopper_.joinable()) return;
  if (!status) {
    outcome_ = failure("Cannot load the data: {}", status.error().message);
    return stop();
  }
  serve();
  if (sentinel_) sentinel_->service().loaded();
  if (http_) http_->service().loaded();
  log_info("Ready to accept connections on port {} ({}gRPC on {})", settings_.port,
           settings_.tls_port != 0 ? fmt::format("TLS on {}, ", settings_.tls_port) : "",
           engine_->node().grpc_port());
  if (settings_.tls_port != 0 && !settings_.tls_replication) {
    log_warning("The gRPC port is not encrypted, although clients' is: set tls-replication yes");
  }
  process_.tell_supervisor("READY=1");
}

void Server::signalled(int number) {
  log_info("Received {}", number == SIGINT ? "SIGINT" : "SIGTERM");
  engine_->lifecycle().shut_down(
      number == SIGINT ? settings_.shutdown_on_sigint : settings_.shutdown_on_sigterm,
      [](const Error& /*already_logged*/) {});
}

// The node needs a running engine in order to stop.
void Server::stop() {
  if (stopper_.joinable()) return;
  process_.tell_supervisor("STOPPING=1");
  client_listener_.close();
  if (sentinel_) sentinel_->stop([this] { sentinel_->service().close(); });
  if (http_) http_->stop();
  stopper_ = std::jthread([this] {
    engine_->node().stop();
    network_->post([this] { network_->stop(); });
  });
}

}  // namespace

int run_server(Configuration& configuration, OsProcess& process) {
  log_info("Ebb {} is starting as process {}, with its data in {}", ebb_version(), ::getpid(),
           configuration.settings().dir);
  Server server(configuration, process);
  if (const Status started = server.start(); !started) {
    log_error("Cannot start: {}", started.error().message);
    return 1;
  }
  const Status outcome = server.run();
  if (outcome) {
    log_info("Stopped");
  } else {
    log_error("{}", outcome.error().message);
  }
  const int status = outcome ? 0 : 1;
#ifndef __SANITIZE_ADDRESS__
  // The files are closed. Freeing every key, one by one, would only delay the next start.
  process.remove_pid_file();
  std::quick_exit(status);
#endif
  return status;
}

}  // namespace ebb
