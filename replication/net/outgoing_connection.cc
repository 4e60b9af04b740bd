#include "replication/net/outgoing_connection.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>

namespace ebb::net {

Status OutgoingConnection::connect(const SocketAddress& address) {
  tls_.reset();
  socket_.emplace(EBB_TRY(Socket::connect(address)));
  socket_->set_option(IPPROTO_TCP, TCP_NODELAY, 1);
  for (bool ready = false; !ready;) ready = EBB_TRY(await(POLLOUT));
  return socket_->pending_error();
}

Status OutgoingConnection::start_tls(const tls::Material& material) {
  const tls::ContextPtr context =
      EBB_TRY(tls::make_context(TLS_client_method(), material.client, material.authorities));
  SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER, nullptr);
  SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
  tls_.emplace(*socket_, *context, TlsStream::Role::kClient);
  while (true) {
    // A read without space only takes the handshake further.
    const Transfer::State state = tls_->read({}).state;
    if (state != Transfer::State::kOpen) return stream_failure(state);
    if (tls_->established()) return {};
    EBB_TRY(await_input());
  }
}

Status OutgoingConnection::send(std::string_view bytes) {
  while (!bytes.empty()) {
    const Transfer transfer = stream().write(bytes);
    if (transfer.state != Transfer::State::kOpen) return stream_failure(transfer.state);
    bytes.remove_prefix(transfer.bytes);
    if (!bytes.empty()) EBB_TRY(await(POLLOUT));
  }
  return {};
}

Result<size_t> OutgoingConnection::receive(std::span<char> space) {
  // TLS may hold input that poll cannot see. Otherwise every call waits, so that the owner can
  // cancel even a stream that never pauses.
  const bool buffered = tls_ && tls_->readable();
  if (!buffered && !EBB_TRY(await_input())) return 0;
  const Transfer transfer = stream().read(space);
  if (transfer.state != Transfer::State::kOpen) return stream_failure(transfer.state);
  return transfer.bytes;
}

ByteStream& OutgoingConnection::stream() {
  return tls_ ? static_cast<ByteStream&>(*tls_) : *socket_;
}

Result<bool> OutgoingConnection::await(int16_t events) {
  if (!EBB_TRY(wait_(socket_->descriptor(), events))) return false;
  if (events == POLLIN) socket_->note_readable();
  if (events == POLLOUT) socket_->note_writable();
  return true;
}

// A TLS read may have to write first.
Result<bool> OutgoingConnection::await_input() {
  return await(tls_ && !socket_->writable() ? POLLOUT : POLLIN);
}

std::unexpected<Error> OutgoingConnection::stream_failure(Transfer::State state) {
  if (tls_) return failure("TLS failed: {}", tls_->cause());
  if (state == Transfer::State::kEnded) return failure("it closed the connection");
  return socket_failure(socket_->last_error());
}

}  // namespace ebb::net
