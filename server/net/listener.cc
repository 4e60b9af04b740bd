#include <netinet/tcp.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <boost/asio/basic_socket_acceptor.hpp>
#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ip/v6_only.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/steady_timer.hpp>
#include <cstring>
#include <utility>

#include "persistence/base/logging.h"
#include "server/net/io_threads.h"
#include "server/net/reactor.h"

namespace ebb {
namespace {

using Address = asio::generic::stream_protocol::endpoint;
using Executor = asio::io_context::executor_type;
using Accepted = asio::basic_stream_socket<asio::generic::stream_protocol, Executor>;
using Acceptor = asio::basic_socket_acceptor<asio::generic::stream_protocol, Executor>;

// When descriptors have run out, accepting again at once would only spin.
constexpr Millis kAcceptRetryDelay{100};

asio::ip::tcp::endpoint as_tcp(const Address& address) {
  asio::ip::tcp::endpoint endpoint;
  std::memcpy(endpoint.data(), address.data(), std::min(address.size(), endpoint.capacity()));
  return endpoint;
}

std::string describe(const asio::ip::tcp::endpoint& endpoint) {
  const std::string host = endpoint.address().to_string();
  return endpoint.address().is_v6() ? fmt::format("[{}]:{}", host, endpoint.port())
                                    : fmt::format("{}:{}", host, endpoint.port());
}

void set_option(int descriptor, int level, int name, int64_t value) {
  const int number = static_cast<int>(value);
  ::setsockopt(descriptor, level, name, &number, sizeof number);
}

class Port : public std::enable_shared_from_this<Port> {
 public:
  Port(Reactor& reactor, IoThreads* io_threads, ListenOptions options)
      : reactor_(reactor),
        io_threads_(io_threads),
        options_(std::move(options)),
        acceptor_(reactor.io()),
        retry_(reactor.io()) {}

  ErrorCode open(const Address& address, bool speaks_tls) {
    speaks_tls_ = speaks_tls;
    is_unix_ = address.protocol().family() == AF_UNIX;
    ErrorCode error;
    if (acceptor_.open(address.protocol(), error)) return error;
    set_option(acceptor_.native_handle(), SOL_SOCKET, SO_REUSEADDR, 1);
    if (address.protocol().family() == AF_INET6) {
      set_option(acceptor_.native_handle(), IPPROTO_IPV6, IPV6_V6ONLY, 1);
    }
    if (acceptor_.bind(address, error)) return error;
    if (is_unix_ && options_.unix_socket_mode != 0) {
      ::chmod(options_.unix_socket.c_str(), options_.unix_socket_mode);
    }
    return acceptor_.listen(options_.backlog, error);
  }

  void accept(SessionFactory& endpoint) {
    acceptor_.async_accept(
        [self = shared_from_this(), &endpoint](const ErrorCode& error, Accepted socket) {
          if (!self->acceptor_.is_open()) return;
          if (error) return self->retry_later(error, endpoint);
          self->failing_ = false;
          self->admit(std::move(socket), endpoint);
          self->accept(endpoint);
        });
  }

  void close() {
    ErrorCode ignored;
    std::ignore = acceptor_.close(ignored);
    if (is_unix_) ::unlink(options_.unix_socket.c_str());
  }

 private:
  void retry_later(const ErrorCode& error, SessionFactory& endpoint) {
    if (!std::exchange(failing_, true))
      log_warning("Cannot accept a connection: {}", error.message());
    retry_.expires_after(kAcceptRetryDelay);
    retry_.async_wait([self = shared_from_this(), &endpoint](const ErrorCode& /*error*/) {
      if (self->acceptor_.is_open()) self->accept(endpoint);
    });
  }

  void admit(Accepted socket, SessionFactory& endpoint) {
    PeerInfo peer{.descriptor = socket.native_handle(), .unix_socket = is_unix_, .local = is_unix_};
    ErrorCode error;
    if (is_unix_) {
      peer.address = peer.local_address = options_.unix_socket + ":0";
    } else {
      const asio::ip::tcp::endpoint remote = as_tcp(socket.remote_endpoint(error));
      if (error) return;  // it has hung up already
      peer.address = describe(remote);
      peer.local_address = describe(as_tcp(socket.local_endpoint(error)));
      peer.local = remote.address().is_loopback();
      tune(peer.descriptor);
    }
    socket.release(error);
    if (error) return;
    std::shared_ptr<const TlsContext> tls = speaks_tls_ ? options_.tls() : nullptr;
    if (io_threads_ == nullptr)
      return start_connection(reactor_, std::move(peer), tls.get(), endpoint);
    io_threads_->start_connection(std::move(peer), std::move(tls), endpoint);
  }

  void tune(int descriptor) const {
    set_option(descriptor, IPPROTO_TCP, TCP_NODELAY, 1);
    const int64_t seconds = options_.keepalive.count();
    if (seconds == 0) return;
    // A dead peer is dropped after twice the interval.
    set_option(descriptor, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(descriptor, IPPROTO_TCP, TCP_KEEPIDLE, seconds);
    set_option(descriptor, IPPROTO_TCP, TCP_KEEPINTVL, std::max<int64_t>(1, seconds / 3));
    set_option(descriptor, IPPROTO_TCP, TCP_KEEPCNT, 3);
  }

  Reactor& reactor_;
  IoThreads* const io_threads_;
  const ListenOptions options_;
  Acceptor acceptor_;
  asio::steady_timer retry_;
  bool is_unix_ = false;
  bool speaks_tls_ = false;
  bool failing_ = false;
};

class Ports final : public Listener {
 public:
  Ports(Reactor& reactor, IoThreads* io_threads, ListenOptions options)
      : reactor_(reactor), io_threads_(io_threads), options_(std::move(options)) {}
  ~Ports() override {
    for (const auto& port : ports_) port->close();
  }

  Status open_tcp(std::string_view name, uint16_t port, bool speaks_tls) {
    const bool optional = name.starts_with('-');
    if (optional) name.remove_prefix(1);
    const std::string host(name == "*" ? "0.0.0.0" : name == "::*" ? "::" : name);
    ErrorCode error;
    const auto found = asio::ip::tcp::resolver(reactor_.io())
                           .resolve(host, "", asio::ip::resolver_base::passive, error);
    if (!error) {
      error = open(asio::ip::tcp::endpoint(found.begin()->endpoint().address(), port), speaks_tls);
    }
    if (!error || (optional && error != asio::error::address_in_use)) return {};
    return failure("cannot listen on port {} of {}: {}", port, host, error.message());
  }

  Status open_unix() {
    const std::string& path = options_.unix_socket;
    if (path.size() >= sizeof(sockaddr_un::sun_path)) {
      return failure("the path of the Unix socket {} is too long", path);
    }
    struct stat old{};
    if (::lstat(path.c_str(), &old) == 0 && S_ISSOCK(old.st_mode)) ::unlink(path.c_str());
    const ErrorCode error =
        open(asio::local::stream_protocol::endpoint(path), /*speaks_tls=*/false);
    if (error) return failure("cannot listen on the Unix socket {}: {}", path, error.message());
    return {};
  }

  bool empty() const { return ports_.empty(); }

  void serve(SessionFactory& endpoint) override {
    for (const auto& port : ports_) port->accept(endpoint);
  }

 private:
  ErrorCode open(const Address& address, bool speaks_tls) {
    auto port = std::make_shared<Port>(reactor_, io_threads_, options_);
    const ErrorCode error = port->open(address, speaks_tls);
    if (!error) ports_.push_back(std::move(port));
    return error;
  }

  Reactor& reactor_;
  IoThreads* const io_threads_;
  const ListenOptions options_;
  std::vector<std::shared_ptr<Port>> ports_;
};

}  // namespace

Result<std::unique_ptr<Listener>> open_listener(Reactor& reactor, IoThreads* io_threads,
                                                const ListenOptions& options) {
  auto ports = std::make_unique<Ports>(reactor, io_threads, options);
  for (const std::string& address : options.addresses) {
    if (options.port != 0) EBB_TRY(ports->open_tcp(address, options.port, /*speaks_tls=*/false));
    if (options.tls_port != 0) {
      EBB_TRY(ports->open_tcp(address, options.tls_port, /*speaks_tls=*/true));
    }
  }
  if (!options.unix_socket.empty()) EBB_TRY(ports->open_unix());
  if (ports->empty())
    return failure("there is nothing to listen on: set `port` and `bind`, or `unixsocket`");
  return ports;
}

}  // namespace ebb
