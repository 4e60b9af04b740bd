#include "replication/redis/connection.h"

#include <cstring>
#include <utility>

namespace ebb::replication {
namespace {

constexpr size_t kBytesPerReceive = size_t{256} << 10;
constexpr size_t kLongestRedisLine = 1024;

}  // namespace

RedisConnection::RedisConnection(RedisChannel& channel, std::function<void()> on_input)
    : channel_(channel), on_input_(std::move(on_input)), buffer_(kBytesPerReceive) {}

Status RedisConnection::send(std::initializer_list<std::string_view> words) {
  std::string request = fmt::format("*{}\r\n", words.size());
  for (const std::string_view word : words) {
    request += fmt::format("${}\r\n{}\r\n", word.size(), word);
  }
  return channel_.send(request);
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
  const size_t kept = input_.size();
  if (kept > 0) std::memmove(buffer_.data(), input_.data(), kept);
  input_ = {buffer_.data(), kept};
  const size_t received = EBB_TRY(channel_.receive(std::span(buffer_).subspan(kept)));
  input_ = {buffer_.data(), kept + received};
  if (received > 0) on_input_();
  return {};
}

}  // namespace ebb::replication
