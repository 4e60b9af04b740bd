#include "server/http/site.h"

#include <utility>

#include "server/acl/access_control.h"
#include "server/http/metrics.h"
#include "server/http/status_page.h"
#include "server/replicating/replication_service.h"
#include "server/storage/storage_service.h"

namespace ebb::http {
namespace {

constexpr Millis kWatchInterval{100};

Response verdict(const Status& check) {
  return check ? Response{200, "ok\n"} : Response{503, check.error().message + "\n"};
}

// A load counts as healthy: restarting the process would only begin it again.
Status check_engine(const Services& services) {
  if (services.storage.log_failing()) return failure("the AOF cannot be written; see the log");
  return {};
}

// What follows a problem's summary can quote a key or a value, as of a command that failed.
void drop_details(std::string& problem) {
  if (const size_t colon = problem.find(": "); colon != std::string::npos) {
    problem.replace(colon, std::string::npos, " (see repl_problem in INFO replication)");
  }
}

}  // namespace

Site::Site(EventLoop& loop, const Services& services)
    : loop_(loop), services_(services), port_(loop, std::bind_front(&Site::route, this)) {
  services.access.observe([this] { local_only_ = services_.access.is_local_only(); });
  watch_timer_.start(kWatchInterval);
}

void Site::route(const Request& request, Respond respond) {
  if (local_only_ && !request.local) {
    return respond({403,
                    "Ebb is in protected mode and has no password, so it serves only the loopback "
                    "interface. Set a password, or protected-mode no.\n"});
  }
  const std::string& path = request.path;
  if (path == "/primary") return respond(verdict(check_primary(observe())));
  if (path == "/replica") return respond(verdict(check_replica(observe())));
  if (path == "/readyz") return respond(verdict(check_ready(observe())));
  if (path == "/healthz") {
    return ask_engine([this] { return verdict(check_engine(services_)); }, std::move(respond));
  }
  if (path == "/metrics") return serve_metrics(std::move(respond));
  if (path == "/") {
    return respond({.body = status_page(observe(), history_, loop_.clock().wall()),
                    .content_type = "text/html; charset=utf-8"});
  }
  respond({404, "The paths are /, /healthz, /readyz, /primary, /replica and /metrics.\n"});
}

void Site::serve_metrics(Respond respond) {
  Exposition page;
  write_node_metrics(page, observe(), history_);
  ask_engine(
      [this, page = std::move(page)]() mutable {
        write_engine_metrics(page, services_);
        return Response{.body = page.take(), .content_type = Exposition::kContentType};
      },
      std::move(respond));
}

// Questions outlast their connections while the engine is stuck, so they have a bound of their own.
void Site::ask_engine(std::function<Response()> question, Respond respond) {
  if (open_questions_ == HttpPort::kMostConnections) return respond({503, "the engine is busy\n"});
  ++open_questions_;
  services_.loop.post([this, question = std::move(question), respond = std::move(respond)] {
    loop_.post([this, response = question(), respond]() mutable {
      --open_questions_;
      respond(std::move(response));
    });
  });
}

void Site::watch() {
  observe();
  watch_timer_.start(kWatchInterval);
}

NodeState Site::observe() {
  const replication::Node& node = services_.replication.node();
  NodeState state{.loaded = loaded_};
  state.status = node.status();
  drop_details(state.status.problem);
  state.access = node.access(loop_.clock().steady());
  if (state.loaded) history_.observe(state.status, loop_.clock().wall());
  return state;
}

}  // namespace ebb::http
