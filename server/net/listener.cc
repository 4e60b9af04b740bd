#include "server/net/listener.h"

#include <netinet/tcp.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <cerrno>
#include <utility>

#include "persistence/common/logging.h"
#include "replication/net/listening.h"
#include "server/net/connection.h"
#include "server/net/io_threads.h"
#include "server/net/reactor.h"

namespace ebb {
namespace {

namespace asio = boost::asio;

net::SocketAddress socket_address(const auto& endpoint) {
  return {endpoint.data(), static_cast<socklen_t>(endpoint.size())};
}

class ListeningSocket final : public Pollable {
 public:
  enum class Kind : uint8_t { kTcp, kTls, kUnix };

  ListeningSocket(Reactor& reactor, IoThreads* io_threads, const ListenOptions& options, Kind kind,
                  net::Socket socket)
      : reactor_(reactor),
        io_threads_(io_threads),
        options_(options),
        kind_(kind),
        socket_(reactor.poller(), *this, std::move(socket)) {}
  ~ListeningSocket() override {
    if (kind_ == Kind::kUnix) ::unlink(options_.unix_socket.c_str());
  }

  void start(SessionFactory& sessions) {
    sessions_ = &sessions;
    reactor_.wake(*this);
  }

  // Accepts one connection a turn, so that a flood of them cannot starve the open ones.
  void serve() override {
    if (sessions_ == nullptr || retry_timer_.running()) return;
    Result<net::Socket> accepted = socket_.accept();
    if (accepted) {
      failing_ = false;
      admit(*std::move(accepted));
    } else if (const int code = accepted.error().system_code; code == EAGAIN) {
      return;
    } else if (code != ECONNABORTED && code != EPROTO) {
      return retry_later(accepted.error());
    }
    reactor_.wake(*this);
  }

 private:
  void retry_later(const Error& error) {
    if (!std::exchange(failing_, true))
      log_warning("Cannot accept a connection: {}", error.message);
    retry_timer_.start(net::kAcceptRetryDelay);
  }

  void admit(net::Socket socket) {
    PeerInfo peer;
    if (kind_ == Kind::kUnix) {
      peer.address = peer.local_address = options_.unix_socket + ":0";
      peer.unix_socket = peer.local = true;
    } else {
      const Result<net::SocketAddress> remote = socket.remote_address();
      const Result<net::SocketAddress> local = socket.local_address();
      if (!remote || !local) return;  // The peer has hung up already.
      peer.address = remote->numeric().text();
      peer.local_address = local->numeric().text();
      peer.local = remote->is_loopback();
      set_tcp_options(socket);
    }
    peer.descriptor = socket.release();
    std::shared_ptr<const TlsContext> tls = kind_ == Kind::kTls ? options_.tls() : nullptr;
    if (io_threads_ == nullptr) {
      return start_connection(reactor_, std::move(peer), tls.get(), *sessions_);
    }
    io_threads_->start_connection(std::move(peer), std::move(tls), *sessions_);
  }

  void set_tcp_options(const net::Socket& socket) const {
    socket.set_option(IPPROTO_TCP, TCP_NODELAY, 1);
    // This saves the failed read that would otherwise show the input to be drained.
    socket.set_option(IPPROTO_TCP, TCP_INQ, 1);
    const int64_t seconds = options_.keepalive.count();
    if (seconds == 0) return;
    // A dead peer is dropped after twice the interval.
    socket.set_option(SOL_SOCKET, SO_KEEPALIVE, 1);
    socket.set_option(IPPROTO_TCP, TCP_KEEPIDLE, seconds);
    socket.set_option(IPPROTO_TCP, TCP_KEEPINTVL, std::max<int64_t>(1, seconds / 3));
    socket.set_option(IPPROTO_TCP, TCP_KEEPCNT, 3);
  }

  Reactor& reactor_;
  IoThreads* const io_threads_;
  const ListenOptions& options_;
  const Kind kind_;
  PolledSocket socket_;
  SessionFactory* sessions_ = nullptr;  // null until `start`
  Timer retry_timer_{reactor_, [this] { reactor_.wake(*this); }};
  bool failing_ = false;
};

class SocketListener final : public Listener {
 public:
  using Kind = ListeningSocket::Kind;

  SocketListener(Reactor& reactor, IoThreads* io_threads, ListenOptions options)
      : reactor_(reactor), io_threads_(io_threads), options_(std::move(options)) {}

  Status open_tcp(const net::BindAddress& bind, uint16_t port, Kind kind) {
    const Status opened = resolve_and_open(bind.host, port, kind);
    if (opened || (bind.optional && opened.error().system_code != EADDRINUSE)) return {};
    return failure("cannot listen on port {} of {}: {}", port, bind.host, opened.error().message);
  }

  Status open_unix() {
    const std::string& path = options_.unix_socket;
    if (path.size() >= sizeof(sockaddr_un::sun_path)) {
      return failure("the path of the Unix socket {} is too long", path);
    }
    struct stat old{};
    if (::lstat(path.c_str(), &old) == 0 && S_ISSOCK(old.st_mode)) ::unlink(path.c_str());
    const Status opened =
        open(socket_address(asio::local::stream_protocol::endpoint(path)), Kind::kUnix);
    if (opened) return {};
    return failure("cannot listen on the Unix socket {}: {}", path, opened.error().message);
  }

  bool empty() const { return sockets_.empty(); }

  void serve(SessionFactory& sessions) override {
    for (const auto& socket : sockets_) socket->start(sessions);
  }

 private:
  Status resolve_and_open(const std::string& host, uint16_t port, Kind kind) {
    boost::system::error_code error;
    const auto found = asio::ip::tcp::resolver(reactor_.io())
                           .resolve(host, "", asio::ip::resolver_base::passive, error);
    if (error) return failure("{}", error.message());
    return open(socket_address(asio::ip::tcp::endpoint(found.begin()->endpoint().address(), port)),
                kind);
  }

  Status open(const net::SocketAddress& address, Kind kind) {
    net::Socket socket =
        EBB_TRY(net::listen_at(address, options_.backlog, options_.unix_socket_mode));
    sockets_.push_back(std::make_unique<ListeningSocket>(reactor_, io_threads_, options_, kind,
                                                         std::move(socket)));
    return {};
  }

  Reactor& reactor_;
  IoThreads* const io_threads_;
  const ListenOptions options_;
  std::vector<std::unique_ptr<ListeningSocket>> sockets_;
};

}  // namespace

Result<std::unique_ptr<Listener>> open_listener(Reactor& reactor, IoThreads* io_threads,
                                                const ListenOptions& options) {
  using enum ListeningSocket::Kind;
  auto listener = std::make_unique<SocketListener>(reactor, io_threads, options);
  for (const std::string& word : options.addresses) {
    const net::BindAddress bind = net::BindAddress::parse(word);
    if (options.port != 0) EBB_TRY(listener->open_tcp(bind, options.port, kTcp));
    if (options.tls_port != 0) EBB_TRY(listener->open_tcp(bind, options.tls_port, kTls));
  }
  if (!options.unix_socket.empty()) EBB_TRY(listener->open_unix());
  if (listener->empty()) {
    return failure("there is nothing to listen on: set `port` and `bind`, or `unixsocket`");
  }
  return listener;
}

}  // namespace ebb
