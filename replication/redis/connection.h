#pragma once

#include <netdb.h>

#include <functional>
#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "replication/base/address.h"
#include "replication/redis/mailbox.h"

namespace ebb::replication {

// A connection to Redis's client port. It has no time limits: the core hangs up on a silent link,
// which ends every wait here.
class RedisConnection {
 public:
  // `heard` is called whenever bytes have arrived.
  RedisConnection(LinkMailbox& mailbox, std::function<void()> heard);
  RedisConnection(const RedisConnection&) = delete;
  RedisConnection& operator=(const RedisConnection&) = delete;
  ~RedisConnection();

  [[nodiscard]] Status open(const Address& address);
  [[nodiscard]] Status send(std::initializer_list<std::string_view> words);
  // Skips the empty lines by which Redis shows that it is still at work.
  Result<std::string> read_line();

  // What has arrived and was not yet consumed. The view lasts until the next `receive`.
  std::string_view input() const { return input_; }
  void consume(size_t bytes) { input_.remove_prefix(bytes); }
  // Adds to the input, unless the mailbox's wait ends first. Little may be left unconsumed.
  [[nodiscard]] Status receive();

 private:
  Status connect_to(const addrinfo& candidate);

  LinkMailbox& mailbox_;
  std::function<void()> heard_;
  int socket_ = -1;
  std::vector<char> buffer_;
  std::string_view input_;
};

}  // namespace ebb::replication
