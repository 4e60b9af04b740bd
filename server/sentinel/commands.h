#pragma once

#include <cstdint>
#include <string>

#include "server/base/byte_buffer.h"
#include "server/protocol/reply.h"
#include "server/protocol/request.h"
#include "server/sentinel/subscriptions.h"

namespace ebb {
class AccessControl;
struct Settings;
}  // namespace ebb

namespace ebb::replication {
class Node;
}

namespace ebb::sentinel {

// What commands see and change of one connection to the Sentinel port.
struct Conversation {
  uint64_t id = 0;
  bool authenticated = false;
  bool showed_password = false;  // unlike one that came in while the port had none
  bool over = false;             // no more is read, and it closes once its output is sent
  Protocol protocol = Protocol::kResp2;
  std::string name;
  Subscriptions subscriptions;
  ByteBuffer output;

  Reply reply() { return {output, protocol}; }
};

// Runs one command, which has at least its name, and writes its reply.
void execute(Arguments words, Conversation& conversation, const Settings& settings,
             const AccessControl& access, replication::Node& node);

}  // namespace ebb::sentinel
