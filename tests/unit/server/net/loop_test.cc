#include "tests/unit/server/net/loop_test.h"

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <future>
#include <utility>

#include "persistence/common/check.h"
#include "replication/net/listening.h"
#include "server/net/connection.h"

namespace ebb {

void EchoSession::send(std::string_view bytes) {
  output_ += bytes;
  transport_->flush();
}

void EchoSession::close_gracefully() {
  closing_ = true;
  if (!closed() && unsent() == 0 && transport_->drained() && transport_->finish()) {
    std::exchange(transport_, nullptr)->close();
  }
}

std::span<char> EchoSession::input_space() {
  if (!paused) return buffer_;
  ++refusals;
  return {};
}

bool EchoSession::take(std::string_view bytes, ParsedInput parsed) {
  if (paused) return false;
  parsed_words.insert(parsed_words.end(), parsed.words.begin(), parsed.words.end());
  if (!closing_) send(bytes);
  return true;
}

void EchoSession::sent(size_t bytes) {
  sent_ += bytes;
  if (closing_) close_gracefully();
}

void EchoSession::ended(bool writable) {
  ended_writable = writable;
  if (writable) return close_gracefully();
  std::exchange(transport_, nullptr)->close();
}

void BlockingSocket::send(std::string_view bytes) {
  while (!bytes.empty()) {
    ASSERT_TRUE(await_socket(socket_.descriptor(), POLLOUT));
    socket_.note_writable();
    const net::Transfer transfer = socket_.write(bytes);
    ASSERT_EQ(transfer.state, net::Transfer::State::kOpen);
    bytes.remove_prefix(transfer.bytes);
  }
}

net::Transfer BlockingSocket::read(std::span<char> space) {
  if (!await_socket(socket_.descriptor(), POLLIN)) {
    ADD_FAILURE() << "Nothing arrived";
    return {.state = net::Transfer::State::kFailed};
  }
  socket_.note_readable();
  return socket_.read(space);
}

std::string BlockingSocket::receive(size_t size) {
  std::string bytes(size, '\0');
  size_t filled = 0;
  while (filled < size) {
    const net::Transfer transfer = read(std::span(bytes).subspan(filled));
    if (transfer.state != net::Transfer::State::kOpen) break;
    filled += transfer.bytes;
  }
  bytes.resize(filled);
  return bytes;
}

std::string BlockingSocket::echo(std::string_view bytes) {
  send(bytes);
  return receive(bytes.size());
}

bool BlockingSocket::at_end() {
  std::array<char, 1> space{};
  return read(space).state == net::Transfer::State::kEnded;
}

void BlockingSocket::reset() {
  const linger none{.l_onoff = 1, .l_linger = 0};
  ::setsockopt(socket_.descriptor(), SOL_SOCKET, SO_LINGER, &none, sizeof none);
  ::close(socket_.release());
}

LoopTest::LoopTest(size_t io_threads) : loop_(clock_, io_threads) {}

LoopTest::~LoopTest() {
  loop_.stop();
  thread_.join();
  loop_.join_io_threads();
}

void LoopTest::on_loop(const std::function<void()>& task) {
  std::packaged_task<void()> packaged(task);
  const std::future<void> done = packaged.get_future();
  loop_.post(std::move(packaged));
  // The task refers to the caller's stack, so the test cannot go on without it.
  EBB_CHECK(done.wait_for(kPatience) == std::future_status::ready);
}

bool LoopTest::eventually(const std::function<bool()>& condition) {
  const SteadyTime deadline = clock_.steady() + kPatience;
  bool holds = false;
  while (!holds && clock_.steady() < deadline) on_loop([&] { holds = condition(); });
  return holds;
}

Status LoopTest::listen(ListenOptions options) {
  options.on_io_threads = true;
  Status outcome;
  on_loop([&] {
    Result<std::unique_ptr<Listener>> opened = loop_.listen(options);
    if (!opened) {
      outcome = std::unexpected(opened.error());
      return;
    }
    listener_ = *std::move(opened);
    listener_->serve(*this);
  });
  return outcome;
}

// Another process may take a port between its being found free and being listened on.
void LoopTest::listen_on_loopback(const std::shared_ptr<const TlsContext>& tls) {
  for (int attempt = 0;; ++attempt) {
    port_ = 0;
    port_ = net::try_binding(address()).value().numeric().port;
    ListenOptions options{.addresses = {"127.0.0.1"}, .tls = [tls] { return tls; }};
    (tls ? options.tls_port : options.port) = port_;
    if (listen(options)) return;
    EBB_CHECK(attempt < 10);
  }
}

net::SocketAddress LoopTest::address() const {
  return net::resolve({"127.0.0.1", port_}).value().front();
}

BlockingSocket LoopTest::connect() {
  if (port_ == 0) listen_on_loopback();
  size_t before = 0;
  on_loop([&] { before = sessions_.size(); });
  BlockingSocket client(net::Socket::connect(address()).value());
  EBB_CHECK(eventually([&] { return sessions_.size() > before; }));
  return client;
}

BlockingSocket LoopTest::connect_socket_pair() {
  std::array<int, 2> ends{};
  EBB_CHECK(::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) == 0);
  on_loop([&] { start_connection(loop_, {.descriptor = ends[0]}, nullptr, *this); });
  return BlockingSocket(net::Socket(ends[1]));
}

Session& LoopTest::connect(PeerInfo peer, Transport& transport) {
  return *sessions_.emplace_back(std::make_unique<EchoSession>(std::move(peer), transport));
}

Result<bool> await_socket(int descriptor, int16_t events) {
  pollfd watched{.fd = descriptor, .events = events};
  int ready = -1;
  while (ready < 0) ready = ::poll(&watched, 1, static_cast<int>(kPatience.count()));
  if (ready == 0) return net::socket_failure(ETIMEDOUT);
  return true;
}

std::string numbered_bytes(size_t size) {
  std::string bytes;
  bytes.reserve(size + 1024);
  for (size_t number = 0; bytes.size() < size; ++number) {
    bytes.append(std::to_string(number)).append(997, static_cast<char>('a' + number % 26));
  }
  bytes.resize(size);
  return bytes;
}

}  // namespace ebb
