#pragma once

#include <cstdint>
#include <list>
#include <optional>
#include <vector>

#include "persistence/dataset/entry_sink.h"
#include "server/base/event_loop.h"
#include "server/clients/key_map.h"
#include "server/clients/pending_reply.h"
#include "server/protocol/request.h"

namespace ebb {

struct Client;

using WaitQueues = KeyMap<std::list<Client*>>;

// Why a client's requests are not being run.
struct Wait {
  enum class Kind : uint8_t {
    kBlocked,    // its command runs again when one of some keys has a value for it
    kSuspended,  // its command has run, and the reply comes later
    kParked,     // its next command has not run, and is tried again when circumstances change
  };

  Kind kind = Kind::kParked;
  uint64_t serial = 0;
  ReplyWriter on_timeout;  // without one, CLIENT UNBLOCK does not apply
  std::optional<Timer> timer;
  // Told of a timeout or a CLIENT UNBLOCK, with the error reply if there was one.
  std::function<void(std::optional<std::string_view>)> on_unblock;

  // When blocked.
  std::optional<StoredRequest> request;
  ValueType type = ValueType::kList;
  bool retries_when_gone = false;  // also when a key is deleted, or takes another type
  std::vector<std::pair<WaitQueues::iterator, std::list<Client*>::iterator>> places;
};

}  // namespace ebb
