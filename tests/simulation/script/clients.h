#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "tests/simulation/cluster.h"

namespace ebb::simulation {

// The clients that write in a scripted scenario. Each write has a connection of its own.
class Clients {
 public:
  enum class Reply { kNone, kOk, kMasterDown, kReadOnly, kMisconf, kClosed };

  struct Write {
    std::weak_ptr<ServerModel> server;
    std::optional<LogPosition> position;  // absent until the node has executed it
    uint64_t acknowledged_at = 0;         // the count of its node's replies that includes its own
    Reply reply = Reply::kNone;
  };

  explicit Clients(Cluster& cluster) : cluster_(cluster) {}

  void write(const std::string& name, size_t machine);
  const Write& named(const std::string& name) const;

  // Starts a client that sends one write after another to whichever node serves as the primary.
  void keep_writing() { last_acknowledged_ = cluster_.timeline.now(); }
  // The longest time that this client has gone without an OK.
  Time longest_pause() const { return std::max(longest_pause_, present_pause()); }
  // Whether this client has just had an OK, from the node that serves as the primary now.
  bool writes_flow() const;

  // Executes the writes that a gate lets in, and collects replies. Call it often.
  void poll();

 private:
  Time present_pause() const;
  void collect_reply(Write& write);
  void execute(Write& write);
  void continue_writing();

  Cluster& cluster_;
  std::map<std::string, Write> named_;
  std::optional<Write> steady_;
  std::optional<Time> last_acknowledged_;
  std::weak_ptr<ServerModel> last_acknowledged_by_;
  Time longest_pause_{};
};

}  // namespace ebb::simulation
