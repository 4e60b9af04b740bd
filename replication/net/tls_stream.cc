#include "replication/net/tls_stream.h"

#include <openssl/err.h>

#include "persistence/common/check.h"

namespace ebb::net {
namespace {

// Records that carry no data could otherwise keep one read going for ever.
constexpr size_t kMostSocketBytesPerRead = size_t{256} << 10;

}  // namespace

TlsStream::TlsStream(ByteStream& socket, SSL_CTX& context, Role role)
    : socket_(socket), session_(SSL_new(&context)) {
  BIO* const bio = BIO_new(socket_method());
  EBB_CHECK(session_ != nullptr && bio != nullptr);
  BIO_set_data(bio, this);
  BIO_set_init(bio, 1);
  SSL_set_bio(session_.get(), bio, bio);
  // These modes give writes the meaning that ByteStream describes.
  SSL_set_mode(session_.get(), SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
  if (role == Role::kServer) {
    SSL_set_accept_state(session_.get());
  } else {
    SSL_set_connect_state(session_.get());
  }
}

TlsStream::~TlsStream() {
  if (established_ && state_ != Transfer::State::kFailed) SSL_shutdown(session_.get());
  ERR_clear_error();
}

bool TlsStream::readable() const {
  if (state_ != Transfer::State::kOpen) return true;
  if (reading_needs_ == SSL_ERROR_WANT_READ) return socket_.readable();
  return reading_needs_ != SSL_ERROR_WANT_WRITE || socket_.writable();
}

Transfer TlsStream::read(std::span<char> space) {
  if (state_ != Transfer::State::kOpen) return {.state = state_};
  ERR_clear_error();
  socket_bytes_ = 0;
  reading_needs_ = established_ ? SSL_ERROR_NONE : check(SSL_do_handshake(session_.get()));
  established_ |= reading_needs_ == SSL_ERROR_NONE;
  size_t total = 0;
  while (reading_needs_ == SSL_ERROR_NONE && total < space.size()) {
    size_t bytes = 0;
    reading_needs_ =
        check(SSL_read_ex(session_.get(), space.data() + total, space.size() - total, &bytes));
    total += bytes;
  }
  return total > 0 ? Transfer{total} : Transfer{.state = state_};
}

Transfer TlsStream::write(std::string_view bytes) {
  if (state_ == Transfer::State::kFailed) return {.state = state_};
  if (!established_) return {};
  ERR_clear_error();
  size_t total = 0;
  while (total < bytes.size()) {
    size_t sent = 0;
    if (SSL_write_ex(session_.get(), bytes.data() + total, bytes.size() - total, &sent) == 1) {
      total += sent;
    } else if (check(0) == SSL_ERROR_WANT_WRITE) {
      break;
    } else {
      return fail_write();
    }
  }
  return {total};
}

int TlsStream::check(int result) {
  const int code = result == 1 ? SSL_ERROR_NONE : SSL_get_error(session_.get(), result);
  if (code == SSL_ERROR_NONE || code == SSL_ERROR_WANT_READ || code == SSL_ERROR_WANT_WRITE) {
    return code;
  }
  const bool ended = code == SSL_ERROR_ZERO_RETURN && established_;
  state_ = ended ? Transfer::State::kEnded : Transfer::State::kFailed;
  cause_ = tls::take_error(*session_);
  return code;
}

Transfer TlsStream::fail_write() {
  if (SSL_is_server(session_.get()) == 0) {
    // A server that has refused the client's certificate said why before it closed.
    char ignored = 0;
    SSL_read(session_.get(), &ignored, 1);
    cause_ = tls::take_error(*session_);
  }
  state_ = Transfer::State::kFailed;
  return {.state = state_};
}

// OpenSSL is given the socket object and not its descriptor, so that the socket learns when it has
// run out of input or room.
const BIO_METHOD* TlsStream::socket_method() {
  static const BIO_METHOD* const kMethod = [] {
    BIO_METHOD* const method = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "socket");
    BIO_meth_set_read_ex(method, read_socket);
    BIO_meth_set_write_ex(method, write_socket);
    // NOLINTBEGIN(google-runtime-int): OpenSSL's signature
    BIO_meth_set_ctrl(method, [](BIO* bio, int command, long /*number*/, void* /*data*/) -> long {
      const bool ended = static_cast<TlsStream*>(BIO_get_data(bio))->socket_ended_;
      return command == BIO_CTRL_FLUSH || (command == BIO_CTRL_EOF && ended) ? 1 : 0;
    });
    // NOLINTEND(google-runtime-int)
    return method;
  }();
  return kMethod;
}

int TlsStream::read_socket(BIO* bio, char* space, size_t size, size_t* bytes) {
  TlsStream& self = *static_cast<TlsStream*>(BIO_get_data(bio));
  const Transfer transfer =
      self.socket_bytes_ < kMostSocketBytesPerRead ? self.socket_.read({space, size}) : Transfer();
  *bytes = transfer.bytes;
  self.socket_bytes_ += transfer.bytes;
  self.socket_ended_ = transfer.state == Transfer::State::kEnded;
  BIO_clear_retry_flags(bio);
  if (transfer.bytes == 0 && transfer.state == Transfer::State::kOpen) BIO_set_retry_read(bio);
  return transfer.bytes > 0 ? 1 : 0;
}

int TlsStream::write_socket(BIO* bio, const char* data, size_t size, size_t* bytes) {
  const Transfer transfer = static_cast<TlsStream*>(BIO_get_data(bio))->socket_.write({data, size});
  *bytes = transfer.bytes;
  BIO_clear_retry_flags(bio);
  if (transfer.bytes == 0 && transfer.state == Transfer::State::kOpen) BIO_set_retry_write(bio);
  return transfer.bytes > 0 ? 1 : 0;
}

}  // namespace ebb::net
