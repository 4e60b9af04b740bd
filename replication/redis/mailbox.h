#pragma once

#include <mutex>
#include <optional>

#include "persistence/common/result.h"
#include "replication/core/messages.h"

namespace ebb::replication {

// Carries what the core says to the thread of a link to Redis, and is what that thread waits on.
// Thread-safe.
class LinkMailbox {
 public:
  LinkMailbox();
  LinkMailbox(const LinkMailbox&) = delete;
  LinkMailbox& operator=(const LinkMailbox&) = delete;
  ~LinkMailbox();

  // Redis has no answer to probes and barriers, so those are dropped.
  void post(const Message& message);
  void hang_up();

  bool hung_up() const;
  std::optional<Start> start() const;
  Acknowledgement acknowledged() const;
  // Waits for poll's `events` on a socket, for news from the core, or for a tenth of a second, and
  // says whether the socket is ready. Fails once the core has hung up.
  Result<bool> wait(int socket = -1, int16_t events = 0);

 private:
  void ring() const;

  const int bell_;
  mutable std::mutex mutex_;
  std::optional<Start> start_;
  Acknowledgement acknowledged_;
  bool hung_up_ = false;
};

}  // namespace ebb::replication
