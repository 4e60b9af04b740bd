#pragma once

#include <compare>
#include <cstdint>
#include <vector>

#include "server/protocol/request.h"

// What a request asks of a user's permissions, and why it may be denied.
namespace ebb::acl {

// A command that only inspects a key, such as EXISTS, needs neither, so either kind of pattern
// does.
using KeyAccess = uint8_t;
inline constexpr KeyAccess kReadAccess = 1;
inline constexpr KeyAccess kWriteAccess = 2;

// A word of the request that names a key or a channel.
struct Resource {
  enum class Kind : uint8_t { kKey, kChannel, kChannelPattern };

  Kind kind;
  size_t index;
  KeyAccess access = 0;
};

struct AccessRequest {
  size_t command;  // its number in the catalog
  Arguments arguments;
  std::vector<Resource> resources;
};

enum class Reason : uint8_t { kCommand, kKey, kChannel, kLogin };

// Of two denials, the greater came closer to being allowed.
struct Denial {
  Reason reason = Reason::kCommand;
  size_t index = 0;  // of the key or channel

  auto operator<=>(const Denial&) const = default;
};

// Where a request came from.
enum class Context : uint8_t {
  kTopLevel,
  kQueueing,  // after MULTI
  kExec,
  kScript,
};

}  // namespace ebb::acl
