#include "replication/redis/connection.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <memory>
#include <system_error>
#include <utility>

namespace ebb::replication {
namespace {

constexpr size_t kBytesPerReceive = size_t{256} << 10;
constexpr size_t kLongestRedisLine = 1024;

std::unexpected<Error> connection_failure(int code) {
  return failure("{}", std::generic_category().message(code));
}

bool should_retry(int code) {
  return code == EAGAIN || code == EINTR;
}

}  // namespace

RedisConnection::RedisConnection(LinkMailbox& mailbox, std::function<void()> heard)
    : mailbox_(mailbox), heard_(std::move(heard)), buffer_(kBytesPerReceive) {}

RedisConnection::~RedisConnection() {
  if (socket_ >= 0) close(socket_);
}

Status RedisConnection::open(const Address& address) {
  const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* first = nullptr;
  if (const int code =
          getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &first)) {
    return failure("{} does not resolve: {}", address.host, gai_strerror(code));
  }
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(first, freeaddrinfo);
  Status opened = connect_to(*first);
  for (const addrinfo* other = first->ai_next; other && !opened; other = other->ai_next) {
    opened = connect_to(*other);
  }
  return opened;
}

Status RedisConnection::connect_to(const addrinfo& candidate) {
  if (socket_ >= 0) close(socket_);
  socket_ = socket(candidate.ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  const int on = 1;
  if (socket_ < 0 || setsockopt(socket_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
      (connect(socket_, candidate.ai_addr, candidate.ai_addrlen) != 0 && errno != EINPROGRESS)) {
    return connection_failure(errno);
  }
  for (bool ready = false; !ready;) ready = EBB_TRY(mailbox_.wait(socket_, POLLOUT));
  int code = 0;
  socklen_t length = sizeof code;
  if (getsockopt(socket_, SOL_SOCKET, SO_ERROR, &code, &length) != 0) code = errno;
  return code == 0 ? Status() : connection_failure(code);
}

Status RedisConnection::send(std::initializer_list<std::string_view> words) {
  std::string request = fmt::format("*{}\r\n", words.size());
  for (const std::string_view word : words) {
    request += fmt::format("${}\r\n{}\r\n", word.size(), word);
  }
  while (!request.empty()) {
    const ssize_t sent = ::send(socket_, request.data(), request.size(), MSG_NOSIGNAL);
    if (sent >= 0) {
      request.erase(0, static_cast<size_t>(sent));
    } else if (should_retry(errno)) {
      EBB_TRY(mailbox_.wait(socket_, POLLOUT));
    } else {
      return connection_failure(errno);
    }
  }
  return {};
}

Result<std::string> RedisConnection::read_line() {
  while (true) {
    const size_t end = input_.substr(0, kLongestRedisLine).find('\n');
    if (end == std::string_view::npos) {
      if (input_.size() >= kLongestRedisLine) return failure("it does not speak as Redis does");
      EBB_TRY(receive());
      continue;
    }
    std::string_view line = input_.substr(0, end);
    consume(end + 1);
    if (line.ends_with('\r')) line.remove_suffix(1);
    if (!line.empty()) return std::string(line);
  }
}

Status RedisConnection::receive() {
  if (!EBB_TRY(mailbox_.wait(socket_, POLLIN))) return {};
  const size_t kept = input_.size();
  if (kept > 0) std::memmove(buffer_.data(), input_.data(), kept);
  input_ = {buffer_.data(), kept};
  const ssize_t received = recv(socket_, buffer_.data() + kept, buffer_.size() - kept, 0);
  if (received < 0) return should_retry(errno) ? Status() : connection_failure(errno);
  if (received == 0) return failure("it closed the connection");
  input_ = {buffer_.data(), kept + static_cast<size_t>(received)};
  heard_();
  return {};
}

}  // namespace ebb::replication
