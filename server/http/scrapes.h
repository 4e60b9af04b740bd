#pragma once

#include <functional>
#include <string>
#include <vector>

#include "server/base/event_loop.h"
#include "server/http/exposition.h"
#include "server/http/http_port.h"

namespace ebb::http {

// Writes the engine's series. It must be called on the engine thread.
using EngineMetrics = std::function<void(Exposition&)>;

// Answers /metrics, with the engine's series if the engine gives them in time. Only one request to
// the engine is outstanding at a time, so scrapes do not pile up behind a stuck engine.
class Scrapes {
 public:
  static constexpr Millis kEngineTimeLimit{2000};

  // `node_metrics` gives the series that need no engine. It is called on `loop`, as `serve` is.
  Scrapes(EventLoop& loop, EventLoop& engine_loop, EngineMetrics engine_metrics,
          std::function<std::string()> node_metrics);

  void serve(Respond respond);

 private:
  void ask_engine();
  // `engine_metrics` is empty if the engine has not answered.
  void answer_all(const std::string& engine_metrics);

  EventLoop& loop_;
  EventLoop& engine_loop_;
  const EngineMetrics engine_metrics_;
  const std::function<std::string()> node_metrics_;
  std::vector<Respond> waiting_;
  bool asking_ = false;
  Timer deadline_{loop_, [this] { answer_all(""); }};
};

}  // namespace ebb::http
