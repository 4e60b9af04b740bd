#include "server/net/connection.h"

#include <memory>
#include <optional>
#include <utility>

#include "persistence/common/logging.h"
#include "replication/net/tls_stream.h"
#include "server/net/reactor.h"
#include "server/net/tls_context.h"

namespace ebb {
namespace {

using net::Transfer;

// A client that reads as fast as it is written to must still leave the others their turn.
constexpr size_t kMostSentAtOnce = size_t{2} << 20;
// How often a connection that is closing checks whether its output has arrived.
constexpr Millis kLingerInterval{20};
// For how many more intervals a closing connection accepts input. A client that is still writing a
// pipeline may give up on its replies if a write fails, so the close waits. But a client that never
// reads learns of the close only by such a failure, so the wait is short.
constexpr int kMostIntervalsOfInput = 10;

// Neither reads nor writes hold a buffer while they wait, so a session may move or free its own.
class SocketTransport final : public Transport, public Pollable {
 public:
  SocketTransport(Reactor& reactor, int descriptor)
      : reactor_(reactor),
        socket_(std::in_place, reactor.poller(), *this, net::Socket(descriptor)) {}

  void start_tls(const TlsContext& context, const std::string& peer) {
    tls_ =
        std::make_unique<net::TlsStream>(*socket_, *context.openssl, net::TlsStream::Role::kServer);
    tls_peer_ = peer;
    handshake_limit_ = std::make_unique<Timer>(reactor_, [this] {
      log_debug("TLS with {} failed: the handshake took too long", tls_peer_);
      session_->ended(/*writable=*/false);
    });
    handshake_limit_->start(context.handshake_timeout);
  }

  void start(PeerInfo peer, SessionFactory& sessions) {
    session_ = &sessions.connect(std::move(peer), *this);
    // A socket that could not be watched raises no event.
    if (socket_ && socket_->readable()) reactor_.wake(*this);
  }

  void serve() override {
    if (session_ != nullptr && !input_ended_ && stream().readable()) read();
    if (session_ != nullptr && std::exchange(output_left_, false)) flush();
  }

  void flush() override {
    size_t sent = 0;
    for (std::string_view piece = session_->output(); !piece.empty(); piece = session_->output()) {
      if (sent >= kMostSentAtOnce) {
        output_left_ = true;
        return reactor_.wake(*this);
      }
      const Transfer transfer = stream().write(piece);
      if (transfer.state != Transfer::State::kOpen) return report_end(Transfer::State::kFailed);
      sent += transfer.bytes;
      output_left_ = transfer.bytes < piece.size();
      if (transfer.bytes > 0) session_->sent(transfer.bytes);
      if (output_left_ || session_ == nullptr) return;
    }
  }

  // Input that meets a closed socket is answered with a reset, which destroys the output that is
  // still on its way. So the socket stays open until that has arrived, or no more input can come.
  bool finish() override {
    if (input_ended_) return true;
    if (!linger_) {
      handshake_limit_.reset();
      tls_.reset();
      socket_->end_output();
      linger_ = std::make_unique<Timer>(reactor_, [this] { check_delivery(); });
      linger_->start(kLingerInterval);
      had_input_ = false;
    }
    return delivered_;
  }

  void close() override {
    session_ = nullptr;
    linger_.reset();
    handshake_limit_.reset();
    tls_.reset();
    socket_.reset();
    reactor_.retire(*this);
  }

 private:
  net::ByteStream& stream() { return tls_ ? static_cast<net::ByteStream&>(*tls_) : *socket_; }

  void report_end(Transfer::State state) {
    if (tls_ && state == Transfer::State::kFailed) {
      log_debug("TLS with {} failed: {}", tls_peer_, tls_->cause());
    }
    session_->ended(/*writable=*/state == Transfer::State::kEnded);
  }

  // A connection is read once a turn, so that one endless pipeline cannot starve the others.
  void read() {
    const std::span<char> space = session_->input_space();
    if (space.empty()) return reactor_.retry(*this);
    const Transfer transfer = stream().read(space);
    if (handshake_limit_ && tls_->established()) handshake_limit_.reset();
    if (transfer.state != Transfer::State::kOpen) [[unlikely]] {
      input_ended_ = true;
      return report_end(transfer.state);
    }
    if (stream().readable()) reactor_.wake(*this);
    if (transfer.bytes == 0) return;
    had_input_ = true;
    session_->received(transfer.bytes);
  }

  void check_delivery() {
    const bool writing = std::exchange(had_input_, false);
    delivered_ = socket_->output_acknowledged() &&
                 (!writing || ++intervals_of_input_ > kMostIntervalsOfInput);
    if (!delivered_) return linger_->start(kLingerInterval);
    session_->sent(0);
  }

  Reactor& reactor_;
  std::optional<PolledSocket> socket_;
  std::unique_ptr<net::TlsStream> tls_;
  std::string tls_peer_;  // for the log
  std::unique_ptr<Timer> handshake_limit_;
  Session* session_ = nullptr;  // null once closed
  bool input_ended_ = false;
  bool output_left_ = false;

  std::unique_ptr<Timer> linger_;  // null until `finish`
  int intervals_of_input_ = 0;     // since all output was acknowledged
  bool had_input_ = false;         // in this interval
  bool delivered_ = false;
};

}  // namespace

void start_connection(Reactor& reactor, PeerInfo peer, const TlsContext* tls,
                      SessionFactory& sessions) {
  auto owned = std::make_unique<SocketTransport>(reactor, peer.descriptor);
  SocketTransport& connection = *owned;
  reactor.adopt(std::move(owned));
  if (tls != nullptr) connection.start_tls(*tls, peer.address);
  connection.start(std::move(peer), sessions);
}

}  // namespace ebb
