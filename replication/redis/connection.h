#pragma once

#include <functional>
#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "replication/redis/channel.h"

namespace ebb::replication {

// Requests to a Redis, and a buffer of what it sends.
class RedisConnection {
 public:
  // `on_input` is called whenever bytes have arrived.
  RedisConnection(RedisChannel& channel, std::function<void()> on_input);
  RedisConnection(const RedisConnection&) = delete;
  RedisConnection& operator=(const RedisConnection&) = delete;

  [[nodiscard]] Status open(const Address& address) { return channel_.open(address); }
  [[nodiscard]] Status send(std::initializer_list<std::string_view> words);
  // Skips the empty lines by which Redis shows that it is still at work.
  Result<std::string> read_line();

  // What has arrived and was not yet consumed. The view lasts until the next `receive`.
  std::string_view input() const { return input_; }
  void consume(size_t bytes) { input_.remove_prefix(bytes); }
  // Adds to the input, unless the channel's wait ends first. Unconsumed input shares its buffer, so
  // callers must leave little of it.
  [[nodiscard]] Status receive();

 private:
  RedisChannel& channel_;
  std::function<void()> on_input_;
  std::vector<char> buffer_;
  std::string_view input_;
};

}  // namespace ebb::replication
