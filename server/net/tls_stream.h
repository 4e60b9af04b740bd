#pragma once

#include <string>

#include "replication/net/openssl.h"
#include "server/net/socket.h"
#include "server/net/tls_context.h"

namespace ebb {

// The server's end of TLS on a socket. Reads carry out the handshake, and writes take nothing until
// it is over.
class TlsStream final : public ByteStream {
 public:
  // `peer` is for the log.
  TlsStream(Socket& socket, const TlsContext& context, std::string peer);
  // Says farewell, if the socket has room.
  ~TlsStream() override;
  TlsStream(const TlsStream&) = delete;
  TlsStream& operator=(const TlsStream&) = delete;

  bool established() const { return established_; }
  const std::string& peer() const { return peer_; }

  bool readable() const override;
  Transfer read(std::span<char> space) override;
  Transfer write(std::string_view bytes) override;

 private:
  static const BIO_METHOD* socket_method();
  static int pull(BIO* bio, char* space, size_t size, size_t* bytes);
  static int push(BIO* bio, const char* data, size_t size, size_t* bytes);

  // Returns SSL_get_error's code, having noted whether the stream has ended or failed.
  int judge(int result);

  Socket& socket_;
  const std::string peer_;
  const tls::SessionPtr session_;
  bool established_ = false;
  bool socket_ended_ = false;
  Transfer::State state_ = Transfer::State::kOpen;
  int reading_needs_ = SSL_ERROR_WANT_READ;
  size_t pulled_ = 0;  // by the present `read`
};

}  // namespace ebb
