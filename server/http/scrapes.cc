#include "server/http/scrapes.h"

#include <utility>

namespace ebb::http {

Scrapes::Scrapes(EventLoop& loop, EventLoop& engine_loop, EngineMetrics engine_metrics,
                 std::function<std::string()> node_metrics)
    : loop_(loop),
      engine_loop_(engine_loop),
      engine_metrics_(std::move(engine_metrics)),
      node_metrics_(std::move(node_metrics)) {}

void Scrapes::serve(Respond respond) {
  waiting_.push_back(std::move(respond));
  if (!asking_) {
    ask_engine();
  } else if (!deadline_.running()) {
    answer_all("");  // The engine is already overdue with its answer to an earlier scrape.
  }
}

void Scrapes::ask_engine() {
  asking_ = true;
  deadline_.start(kEngineTimeLimit);
  engine_loop_.post([this] {
    Exposition page;
    engine_metrics_(page);
    loop_.post([this, text = page.take()] {
      asking_ = false;
      deadline_.cancel();
      answer_all(text);
    });
  });
}

void Scrapes::answer_all(const std::string& engine_metrics) {
  Exposition page;
  page.gauge("ebb_engine_answered", "Whether the engine gave its series in time for this scrape.")
      .sample(!engine_metrics.empty());
  const Response response{.body = node_metrics_() + page.take() + engine_metrics,
                          .content_type = Exposition::kContentType};
  for (const Respond& respond : std::exchange(waiting_, {})) respond(response);
}

}  // namespace ebb::http
