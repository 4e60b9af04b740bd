#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>

namespace ebb {

// What a client asked for with CLIENT TRACKING ON.
struct TrackingMode {
  // Which keys it hears of.
  enum class Scope : uint8_t {
    kRead,       // those that it has read
    kOptIn,      // only if the read followed CLIENT CACHING YES
    kOptOut,     // unless the read followed CLIENT CACHING NO
    kBroadcast,  // all that start with one of its prefixes
  };

  Scope scope = Scope::kRead;
  std::set<std::string, std::less<>> prefixes;
  std::optional<uint64_t> redirect;  // the id of the client that gets its messages
  bool redirect_broken = false;
  bool skips_own_writes = false;  // NOLOOP
  bool caching_given = false;     // until the end of the next command or transaction
};

}  // namespace ebb
