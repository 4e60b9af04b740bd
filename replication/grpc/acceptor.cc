#include "replication/grpc/acceptor.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <cerrno>
#include <iterator>
#include <utility>

#include "persistence/common/descriptors.h"
#include "persistence/common/logging.h"
#include "replication/net/listening.h"

namespace ebb::replication {
namespace {

Result<Address> try_binding(const Address& address) {
  const std::vector<net::SocketAddress> found = EBB_TRY(net::resolve(address));
  return EBB_TRY(net::try_binding(found.front())).numeric();
}

Result<net::Socket> listen_at(const Address& address) {
  const std::vector<net::SocketAddress> found = EBB_TRY(net::resolve(address));
  return net::listen_at(found.front(), SOMAXCONN);
}

std::unexpected<Error> cannot_listen(const Address& address, const Error& cause) {
  return failure("cannot listen for replicas on {}: {}", address.text(), cause.message);
}

}  // namespace

Result<std::vector<Address>> plan_listeners(const std::vector<std::string>& bind, uint16_t port) {
  std::vector<Address> listeners;
  for (const std::string& word : bind.empty() ? std::vector<std::string>{"127.0.0.1"} : bind) {
    const auto [host, optional] = net::BindAddress::parse(word);
    Result<Address> bound = try_binding({host, port});
    if (bound) {
      port = bound->port;
      listeners.push_back(*std::move(bound));
    } else if (const int code = bound.error().system_code;
               optional ? code == EADDRINUSE : code != EADDRNOTAVAIL && code != EAFNOSUPPORT) {
      return cannot_listen({host, port}, bound.error());
    }
  }
  if (listeners.empty()) return failure("this host has none of the addresses in `bind`");
  return listeners;
}

Status Acceptor::listen(const std::vector<Address>& addresses) {
  for (const Address& address : addresses) {
    Result<net::Socket> listener = listen_at(address);
    if (!listener) {
      close_all();
      return cannot_listen(address, listener.error());
    }
    listeners_.push_back(*std::move(listener));
  }
  addresses_ = addresses;
  return {};
}

void Acceptor::start(Handler handler) {
  handler_ = std::move(handler);
  start_thread();
}

Status Acceptor::rebind(const std::vector<std::string>& bind) {
  const std::lock_guard lock(mutex_);
  if (stopped_) return failure("the server is stopping");
  close_all();  // first, as the old and the new may share an address
  Status moved = listen_at_hosts(bind);
  if (!moved) {
    // The former addresses are planned afresh, since the host may have lost one of them.
    std::vector<std::string> former;
    std::ranges::transform(addresses_, std::back_inserter(former), &Address::host);
    if (const Status back = listen_at_hosts(former); !back) {
      log_error("The gRPC port is closed until `bind` changes: {}", back.error().message);
      return moved;
    }
  }
  start_thread();
  return moved;
}

Status Acceptor::listen_at_hosts(const std::vector<std::string>& bind) {
  return listen(EBB_TRY(plan_listeners(bind, addresses_.front().port)));
}

void Acceptor::start_thread() {
  thread_ = std::jthread([this](const std::stop_token& stop) {
    std::vector<pollfd> watched;
    watched.reserve(listeners_.size());
    for (const net::Socket& listener : listeners_) {
      watched.push_back({.fd = listener.descriptor(), .events = POLLIN});
    }
    // Shutting a listening socket down ends the poll.
    const std::stop_callback wake(stop, [first = watched.front().fd] { shutdown(first, SHUT_RD); });
    while (!stop.stop_requested()) {
      if (poll(watched.data(), watched.size(), -1) < 0) continue;
      for (size_t index = 0; index < watched.size(); ++index) {
        if ((watched[index].revents & POLLIN) != 0) accept_from(listeners_[index]);
      }
    }
  });
}

void Acceptor::stop() {
  const std::lock_guard lock(mutex_);
  stopped_ = true;
  close_all();
}

void Acceptor::close_all() {
  thread_ = {};
  listeners_.clear();
}

void Acceptor::accept_from(const net::Socket& listener) {
  Result<net::Socket> connection = listener.accept();
  if (!connection) {
    const int code = connection.error().system_code;
    if (code == EMFILE || code == ENFILE || code == ENOBUFS || code == ENOMEM) {
      std::this_thread::sleep_for(net::kAcceptRetryDelay);
    }
    return;
  }
  if (is_reserved_descriptor(connection->descriptor())) {
    if (!std::exchange(refusing_, true)) {
      log_warning("Turning connections to the gRPC port away: descriptors are running out");
    }
    return;
  }
  refusing_ = false;
  connection->set_option(IPPROTO_TCP, TCP_NODELAY, 1);
  handler_(listener.descriptor(), connection->release());
}

}  // namespace ebb::replication
