#pragma once

#include <cstddef>
#include <deque>
#include <optional>
#include <set>
#include <string_view>
#include <vector>

#include "server/clients/clients.h"
#include "server/clients/wait.h"

namespace ebb {

// The clients whose requests are on hold, in the three ways that Wait::Kind names.
class Waits {
 public:
  Waits(EventLoop& loop, Clients& clients) : loop_(loop), clients_(clients) {}

  // Queues the client, behind earlier ones, on keys of its database. nullopt waits for ever. At the
  // timeout the reply is a null array.
  void block(Client& client, Arguments request, Arguments keys, ValueType type,
             std::optional<Millis> timeout);
  // Has a blocked client's command run again even if a key of its is gone or of another type.
  void retry_when_gone(Client& client);
  PendingReply suspend(Client& client, std::optional<Millis> timeout, ReplyWriter on_timeout);
  void park(Client& client);

  // Ends a wait of any kind and lets the client go on. It writes no reply.
  void resume(Client& client);
  // CLIENT UNBLOCK: answers as a timeout would, or with `error`. False if it does not apply.
  bool unblock(Client& client, std::optional<std::string_view> error);
  void unblock_all(std::string_view error);
  void retry_parked();
  void forget(Client& client);

  void key_changed(uint32_t database, std::string_view key) {
    if (!queues_.empty()) mark_ready(KeyView(database, key));
  }
  void key_removed(uint32_t database, std::string_view key) {
    if (retrying_when_gone_ > 0) mark_ready(KeyView(database, key));
  }
  void database_replaced(uint32_t database);
  bool has_ready_keys() const { return !ready_.empty(); }
  KeyName take_ready_key();
  // The client that is next in line for the key after `skipped`, which must be in that line, or the
  // first if that is null. Null if there is none.
  Client* blocked_on(const KeyName& key, const Client* skipped) const;
  bool any_retries_when_gone() const { return retrying_when_gone_ > 0; }

  size_t waiting_count() const { return waiting_count_; }
  size_t timed_count() const { return timed_count_; }
  size_t blocking_key_count() const { return queues_.size(); }
  // How many of those keys have a client that would be retried if they were gone.
  size_t keys_retried_when_gone() const;

 private:
  friend class PendingReply;

  Wait& begin(Client& client, Wait::Kind kind, std::optional<Millis> timeout);
  void mark_ready(KeyView key);

  EventLoop& loop_;
  Clients& clients_;
  WaitQueues queues_;
  std::deque<KeyName> ready_;
  std::set<KeyName, KeyOrder> ready_set_;
  std::vector<ClientId> parked_;
  uint64_t next_serial_ = 1;
  size_t waiting_count_ = 0;
  size_t timed_count_ = 0;
  size_t retrying_when_gone_ = 0;
};

}  // namespace ebb
