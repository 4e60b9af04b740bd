#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "replication/net/byte_stream.h"
#include "replication/net/openssl.h"

namespace ebb::net {

// One end of TLS on a socket. Reads carry out the handshake, and writes take nothing until it is
// over.
class TlsStream final : public ByteStream {
 public:
  enum class Role : uint8_t { kClient, kServer };

  // `socket` must outlive the stream, but `context` need not.
  TlsStream(ByteStream& socket, SSL_CTX& context, Role role);
  // Sends close_notify, if the socket has room.
  ~TlsStream() override;
  TlsStream(const TlsStream&) = delete;
  TlsStream& operator=(const TlsStream&) = delete;

  bool established() const { return established_; }
  // Why the stream has failed or ended.
  const std::string& cause() const { return cause_; }

  bool readable() const override;
  bool writable() const override { return established_ && socket_.writable(); }
  Transfer read(std::span<char> space) override;
  Transfer write(std::string_view bytes) override;

 private:
  static const BIO_METHOD* socket_method();
  static int read_socket(BIO* bio, char* space, size_t size, size_t* bytes);
  static int write_socket(BIO* bio, const char* data, size_t size, size_t* bytes);

  // Returns SSL_get_error's code for an OpenSSL call's result, and records an end or a failure.
  int check(int result);
  Transfer fail_write();

  ByteStream& socket_;
  const tls::SessionPtr session_;
  bool established_ = false;
  bool socket_ended_ = false;
  Transfer::State state_ = Transfer::State::kOpen;
  int reading_needs_ = SSL_ERROR_WANT_READ;
  size_t socket_bytes_ = 0;  // taken from the socket by the present `read`
  std::string cause_;
};

}  // namespace ebb::net
