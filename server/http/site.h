#pragma once

#include <atomic>
#include <string>

#include "server/base/event_loop.h"
#include "server/http/failover_history.h"
#include "server/http/health.h"
#include "server/http/http_port.h"
#include "server/http/scrapes.h"

namespace ebb {
class AccessControl;
class Configuration;
namespace replication {
class Node;
}
}  // namespace ebb

namespace ebb::http {

// What `http-port` serves. It has a loop of its own and asks the node directly, so that a slow
// command does not look like a dead primary. Only /metrics waits for the engine, and not long.
class Site {
 public:
  struct Parts {
    EventLoop& engine_loop;
    Configuration& configuration;
    AccessControl& access;
    const replication::Node& node;
    EngineMetrics engine_metrics;
  };

  // Call it on the engine thread, before `loop` runs. Both loops must have stopped before the site
  // is destroyed.
  Site(EventLoop& loop, const Parts& parts);

  SessionFactory& port() { return port_; }
  // Reports that the load at start-up has finished. Any thread may call it.
  void loaded() { loaded_ = true; }

 private:
  void route(const HttpRequest& request, Respond respond);
  std::string node_metrics();
  void watch();
  NodeState observe();

  EventLoop& loop_;
  const replication::Node& node_;
  std::atomic<bool> loaded_ = false;
  std::atomic<bool> local_only_ = true;
  std::atomic<bool> may_stay_busy_ = false;
  FailoverHistory history_;
  Scrapes scrapes_;
  Timer watch_timer_{loop_, [this] { watch(); }};
  HttpPort port_;
};

}  // namespace ebb::http
