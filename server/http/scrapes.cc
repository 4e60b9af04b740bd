#include "server/http/scrapes.h"

#include <utility>

#include "server/http/metrics.h"

namespace ebb::http {

Scrapes::Scrapes(EventLoop& loop, const Services& services,
                 std::function<std::string()> node_metrics)
    : loop_(loop), services_(services), node_metrics_(std::move(node_metrics)) {}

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
  services_.loop.post([this] {
    Exposition page;
    write_engine_metrics(page, services_);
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
