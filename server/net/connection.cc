#include <memory>
#include <utility>

#include "server/net/reactor.h"

namespace ebb {
namespace {

// Writes do not block and hold no buffer while they wait, so a session may move its output.
class Connection final : public Transport, public std::enable_shared_from_this<Connection> {
 public:
  Connection(Reactor& reactor, Socket socket) : reactor_(reactor), socket_(std::move(socket)) {}

  void start(Peer peer, Endpoint& endpoint) {
    self_ = shared_from_this();
    session_ = &endpoint.connect(std::move(peer), *this);
    read();
  }

  void flush() override {
    if (awaiting_room_) return;
    const std::string_view output = session_->output();
    if (output.empty()) return;
    ErrorCode error;
    const size_t bytes = socket_.write_some(asio::buffer(output), error);
    if (error && error != asio::error::would_block) return session_->ended(/*writable=*/false);
    const std::shared_ptr<Connection> self = self_;  // the session may close it
    if (bytes > 0) session_->sent(bytes);
    if (bytes < output.size() && session_ != nullptr) await_room();
  }

  void close() override {
    session_ = nullptr;
    ErrorCode ignored;
    std::ignore = socket_.close(ignored);
    self_.reset();
  }

 private:
  void read() {
    const std::span<char> space = session_->input_space();
    socket_.async_read_some(asio::buffer(space.data(), space.size()),
                            [self = self_](const ErrorCode& error, size_t bytes) {
                              if (self->session_ != nullptr) self->on_read(error, bytes);
                            });
  }

  void on_read(const ErrorCode& error, size_t bytes) {
    reactor_.request_turn_end();
    if (error) return session_->ended(/*writable=*/error == asio::error::eof);
    session_->received(bytes);
    if (session_ != nullptr) read();
  }

  void await_room() {
    awaiting_room_ = true;
    socket_.async_wait(Socket::wait_write, [self = self_](const ErrorCode& /*error*/) {
      if (self->session_ == nullptr) return;
      self->awaiting_room_ = false;
      self->reactor_.request_turn_end();
      self->flush();
    });
  }

  Reactor& reactor_;
  Socket socket_;
  Session* session_ = nullptr;  // null once closed
  std::shared_ptr<Connection> self_;
  bool awaiting_room_ = false;
};

}  // namespace

void start_connection(Reactor& reactor, Socket socket, Peer peer, Endpoint& endpoint) {
  std::make_shared<Connection>(reactor, std::move(socket))->start(std::move(peer), endpoint);
  reactor.request_turn_end();
}

}  // namespace ebb
