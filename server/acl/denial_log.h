#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>

#include "persistence/common/clock.h"
#include "server/acl/access_request.h"

namespace ebb::acl {

// What ACL LOG shows: the latest denials, with repeats counted together.
class DenialLog {
 public:
  struct DeniedRequest {
    Reason reason;
    Context context;
    std::string_view object;  // the command, key or channel
    std::string_view user;
    std::string_view client;  // as in CLIENT INFO
  };

  struct LoggedDenial {
    uint64_t id;
    uint64_t count;
    std::string_view reason;
    std::string_view context;
    std::string object;
    std::string user;
    std::string client;
    UnixTime created;
    UnixTime updated;
  };

  void record(const DeniedRequest& event, UnixTime now, size_t most_entries);
  void clear() { entries_.clear(); }
  // The latest first.
  const std::deque<LoggedDenial>& entries() const { return entries_; }

 private:
  std::deque<LoggedDenial> entries_;
  uint64_t next_id_ = 0;
};

}  // namespace ebb::acl
