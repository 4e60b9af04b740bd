#pragma once

#include <gtest/gtest.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "replication/net/socket.h"
#include "server/net/reactor.h"

namespace ebb {

// Sends back what it receives. Once the input has ended, it sends the rest and closes.
class EchoSession final : public Session {
 public:
  EchoSession(PeerInfo from, Transport& transport)
      : peer(std::move(from)), transport_(&transport) {}

  void send(std::string_view bytes);
  // Closes as the server does: after all output has arrived. Later input is discarded.
  void close_gracefully();
  bool closed() const { return transport_ == nullptr; }
  size_t unsent() const { return output_.size() - sent_; }

  std::span<char> input_space() override;
  void received(size_t bytes) override { take({buffer_.data(), bytes}, {}); }
  bool take(std::string_view bytes, ParsedInput parsed) override;
  std::string_view output() override { return std::string_view(output_).substr(sent_); }
  void sent(size_t bytes) override;
  void ended(bool writable) override;

  const PeerInfo peer;
  bool paused = false;  // takes no input
  int refusals = 0;     // of input, while paused
  std::optional<bool> ended_writable;
  std::vector<std::string> parsed_words;

 private:
  Transport* transport_;
  std::vector<char> buffer_ = std::vector<char>(64 << 10);
  std::string output_;
  size_t sent_ = 0;
  bool closing_ = false;
};

// The client's end of a connection. A call that has waited for kPatience fails the test.
class BlockingSocket {
 public:
  explicit BlockingSocket(net::Socket socket) : socket_(std::move(socket)) {}

  void send(std::string_view bytes);
  // Returns fewer bytes only if the connection ends or fails first.
  std::string receive(size_t size);
  std::string echo(std::string_view bytes);
  // Whether the next read finds an orderly end of the stream.
  bool at_end();
  // Closes with a TCP reset.
  void reset();
  net::Socket& socket() { return socket_; }

 private:
  net::Transfer read(std::span<char> space);

  net::Socket socket_;
};

// A real loop on a thread of its own, which gives each connection an EchoSession.
class LoopTest : public testing::Test, private SessionFactory {
 protected:
  explicit LoopTest(size_t io_threads = 0);
  ~LoopTest() override;

  // Runs `task` on the loop's thread, and waits for it.
  void on_loop(const std::function<void()>& task);
  // Asks `condition` on the loop's thread, in turn after turn, until it holds or kPatience is over.
  [[nodiscard]] bool eventually(const std::function<bool()>& condition);

  Status listen(ListenOptions options);
  // Listens on a free port of 127.0.0.1, with TLS if `tls` is given.
  void listen_on_loopback(const std::shared_ptr<const TlsContext>& tls = nullptr);
  net::SocketAddress address() const;
  // These return once the connection has its session.
  BlockingSocket connect();
  BlockingSocket connect_socket_pair();
  // The newest session. Use it on the loop's thread.
  EchoSession& session() { return *sessions_.back(); }

  const SystemClock clock_;
  std::vector<std::unique_ptr<EchoSession>> sessions_;
  Reactor loop_;
  std::unique_ptr<Listener> listener_;
  uint16_t port_ = 0;

 private:
  Session& connect(PeerInfo peer, Transport& transport) override;

  std::thread thread_{[this] { loop_.run(); }};
};

// The parameter is the number of I/O threads.
class AnyThreadsTest : public LoopTest, public testing::WithParamInterface<size_t> {
 protected:
  AnyThreadsTest() : LoopTest(GetParam()) {}
};

inline constexpr Millis kPatience{20'000};
// More than the kernel's buffers and an I/O thread's window hold together.
inline constexpr size_t kMoreThanBuffers = size_t{16} << 20;

// Waits for poll's `events`, and fails after kPatience.
Result<bool> await_socket(int descriptor, int16_t events);
// Bytes in which a lost, repeated or misplaced piece shows.
std::string numbered_bytes(size_t size);

}  // namespace ebb
