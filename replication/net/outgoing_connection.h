#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "persistence/common/result.h"
#include "replication/net/socket.h"
#include "replication/net/tls_material.h"
#include "replication/net/tls_stream.h"

namespace ebb::net {

// The client's end of a TCP connection, with or without TLS, for a thread that may block.
class OutgoingConnection {
 public:
  // Waits for poll's `events` on a descriptor, and returns whether they came. The call that was
  // waiting fails if this does, which is how an owner sets time limits and cancels.
  using Wait = std::function<Result<bool>(int descriptor, int16_t events)>;

  explicit OutgoingConnection(Wait wait) : wait_(std::move(wait)) {}

  // Replaces any earlier connection. The other methods require that this has succeeded.
  [[nodiscard]] Status connect(const SocketAddress& address);
  // Shows the client's identity. The server's certificate must come from one of the authorities,
  // but its names are not checked.
  [[nodiscard]] Status start_tls(const tls::Material& material);

  [[nodiscard]] Status send(std::string_view bytes);
  // Waits at most once, and returns how many bytes came. Fails at the end of the stream.
  Result<size_t> receive(std::span<char> space);

 private:
  ByteStream& stream();
  Result<bool> await(int16_t events);
  Result<bool> await_input();
  std::unexpected<Error> stream_failure(Transfer::State state);

  const Wait wait_;
  std::optional<Socket> socket_;
  std::optional<TlsStream> tls_;
};

}  // namespace ebb::net
