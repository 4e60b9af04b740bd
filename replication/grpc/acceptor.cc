#include "replication/grpc/acceptor.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <iterator>
#include <utility>

#include "persistence/base/clock.h"
#include "persistence/base/descriptors.h"
#include "persistence/base/logging.h"
#include "replication/grpc/sockets.h"

namespace ebb::replication {
namespace {

// When descriptors or memory have run out, accepting again at once would only spin.
constexpr Millis kAcceptPause{100};

}  // namespace

Status Acceptor::listen(const std::vector<Address>& addresses) {
  for (const Address& address : addresses) {
    const Result<int> listener = open_listening_socket(address);
    if (!listener) {
      close_all();
      return std::unexpected(listener.error());
    }
    listeners_.push_back({.fd = *listener, .events = POLLIN});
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
    // Planned afresh, since the host may have lost one of them.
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
    // This ends the wait.
    const std::stop_callback wake(stop,
                                  [first = listeners_.front().fd] { shutdown(first, SHUT_RD); });
    while (!stop.stop_requested()) {
      if (poll(listeners_.data(), listeners_.size(), -1) < 0) continue;
      for (const pollfd& listener : listeners_) {
        if ((listener.revents & POLLIN) != 0) accept_from(listener.fd);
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
  for (const pollfd& listener : std::exchange(listeners_, {})) close(listener.fd);
}

void Acceptor::accept_from(int listener) {
  const int connection = accept4(listener, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
  if (connection < 0) {
    if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
      std::this_thread::sleep_for(kAcceptPause);
    }
    return;
  }
  if (is_reserved_descriptor(connection)) {
    if (!std::exchange(refusing_, true)) {
      log_warning("Turning connections to the gRPC port away: descriptors are running out");
    }
    close(connection);
    return;
  }
  refusing_ = false;
  const int on = 1;
  setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  handler_(listener, connection);
}

}  // namespace ebb::replication
