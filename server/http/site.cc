#include "server/http/site.h"

#include <utility>

#include "replication/api/node.h"
#include "server/acl/access_control.h"
#include "server/config/configuration.h"
#include "server/http/metrics.h"
#include "server/http/status_page.h"

namespace ebb::http {
namespace {

constexpr Millis kWatchInterval{100};

Response verdict(const Status& check) {
  return check ? Response{200, "ok\n"} : Response{503, check.error().message + "\n"};
}

// What follows a problem's summary can quote a key or a value, as of a command that failed.
void drop_details(std::string& problem) {
  if (const size_t colon = problem.find(": "); colon != std::string::npos) {
    problem.replace(colon, std::string::npos, " (see repl_problem in INFO replication)");
  }
}

}  // namespace

Site::Site(EventLoop& loop, const Parts& parts)
    : loop_(loop),
      node_(parts.node),
      scrapes_(loop, parts.engine_loop, parts.engine_metrics, [this] { return node_metrics(); }),
      port_(loop, std::bind_front(&Site::route, this)) {
  parts.access.observe([this, &access = parts.access] { local_only_ = access.is_local_only(); });
  const Settings& settings = parts.configuration.settings();
  may_stay_busy_ = !settings.failover_busy_primary;
  parts.configuration.observe({"failover-busy-primary"}, [this, &settings] {
    may_stay_busy_ = !settings.failover_busy_primary;
    return Status();
  });
  watch_timer_.start(kWatchInterval);
}

void Site::route(const HttpRequest& request, Respond respond) {
  if (local_only_ && !request.local) {
    return respond({403,
                    "Ebb is in protected mode and has no password, so it serves only the loopback "
                    "interface. Set a password, or protected-mode no.\n"});
  }
  const std::string& path = request.path;
  if (path == "/primary") return respond(verdict(check_primary(observe())));
  if (path == "/replica") return respond(verdict(check_replica(observe())));
  if (path == "/readyz") return respond(verdict(check_ready(observe())));
  if (path == "/healthz") return respond(verdict(check_health(observe())));
  if (path == "/metrics") return scrapes_.serve(std::move(respond));
  if (path == "/") {
    return respond({.body = status_page(observe(), history_, loop_.clock().wall()),
                    .content_type = "text/html; charset=utf-8"});
  }
  respond({404, "The paths are /, /healthz, /readyz, /primary, /replica and /metrics.\n"});
}

std::string Site::node_metrics() {
  Exposition page;
  write_node_metrics(page, observe(), history_);
  return page.take();
}

void Site::watch() {
  observe();
  watch_timer_.start(kWatchInterval);
}

NodeState Site::observe() {
  NodeState state{.loaded = loaded_, .may_stay_busy = may_stay_busy_};
  state.status = node_.status();
  drop_details(state.status.problem);
  state.access = node_.access(loop_.clock().steady());
  if (state.loaded) history_.observe(state.status, loop_.clock().wall());
  return state;
}

}  // namespace ebb::http
