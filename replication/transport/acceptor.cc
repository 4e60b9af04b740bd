#include "replication/transport/acceptor.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

#include "persistence/base/clock.h"
#include "persistence/base/descriptors.h"
#include "persistence/base/logging.h"
#include "replication/transport/sockets.h"

namespace ebb::replication {
namespace {

// When descriptors or memory have run out, accepting again at once would only spin.
constexpr Millis kAcceptPause{100};

}  // namespace

Status Acceptor::listen(const Address& address) {
  const int listener = EBB_TRY(open_listening_socket(address));
  listeners_.push_back({.fd = listener, .events = POLLIN});
  return {};
}

void Acceptor::start(Handler handler) {
  thread_ = std::jthread([this, handler = std::move(handler)](const std::stop_token& stop) {
    // This ends the wait.
    const std::stop_callback wake(stop,
                                  [first = listeners_.front().fd] { shutdown(first, SHUT_RD); });
    while (!stop.stop_requested()) {
      if (poll(listeners_.data(), listeners_.size(), -1) < 0) continue;
      for (const pollfd& listener : listeners_) {
        if ((listener.revents & POLLIN) != 0) accept_from(listener.fd, handler);
      }
    }
  });
}

void Acceptor::stop() {
  thread_ = {};
  for (const pollfd& listener : std::exchange(listeners_, {})) close(listener.fd);
}

void Acceptor::accept_from(int listener, const Handler& handler) {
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
  handler(listener, connection);
}

}  // namespace ebb::replication
