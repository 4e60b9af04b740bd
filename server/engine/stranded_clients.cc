#include "server/engine/stranded_clients.h"

#include <absl/container/flat_hash_set.h>

#include <utility>

#include "persistence/common/logging.h"
#include "server/clients/clients.h"
#include "server/clients/pause.h"
#include "server/clients/tracking_mode.h"
#include "server/clients/wait.h"
#include "server/config/settings.h"
#include "server/dispatch/node_role.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

// Time is counted in checks, not read from the clock. After a long command, the commits that came
// meanwhile are still in the inbox, and their clients have not been kept waiting by the group.
constexpr Millis kStrandedCheckInterval{250};

bool is_open(const Client& client) {
  return !client.closed && !client.closing_since;
}

bool awaits_messages(const Client& client) {
  return client.is_subscriber() || client.monitor ||
         (client.wait && client.wait->kind == Wait::Kind::kBlocked);
}

}  // namespace

StrandedClients::StrandedClients(const Parts& parts)
    : parts_(parts), timer_(parts.loop, [this] { check(); }) {
  timer_.start(kStrandedCheckInterval);
}

void StrandedClients::check() {
  timer_.start(kStrandedCheckInterval);
  parts_.role.refresh();
  if (parts_.role.refuses_data()) {
    check_listeners();
  } else {
    listening_.clear();
  }
  if (!parts_.settings.group.empty()) check_waits();
}

void StrandedClients::check_listeners() {
  absl::flat_hash_set<ClientId> caches;
  for (const auto& [id, client] : parts_.clients.all()) {
    if (client->tracking) caches.insert({id, client->tracking->redirect.value_or(id)});
  }
  const bool in_group = !parts_.settings.group.empty();
  Stalls next;
  size_t closed = 0;
  for (const auto& [id, client] : parts_.clients.all()) {
    if (!is_open(*client) || !(caches.contains(id) || (in_group && awaits_messages(*client))))
      continue;
    // A refusal that ends at once is not worth emptying every cache for.
    if (extend(listening_, next, id, 0) < parts_.settings.failover_timeout_ms / 2) continue;
    parts_.clients.close_after_replies(*client);
    ++closed;
  }
  listening_ = std::move(next);
  if (closed == 0) return;
  log_warning("Closing {} clients that listen for changes, since this node refuses data", closed);
  parts_.stats.client_stale_listener_disconnections += closed;
}

void StrandedClients::check_waits() {
  const Settings& settings = parts_.settings;
  const Millis limit = settings.failover_stall_ms + 2 * settings.failover_timeout_ms;
  // CLIENT PAUSE has a limit of its own.
  const bool paused = parts_.pause.requested();
  Stalls held;
  Stalls parked;
  size_t closed = 0;
  for (const auto& [id, client] : parts_.clients.all()) {
    Millis waited{0};
    if (client->output.holding()) {
      waited = extend(held_, held, id, client->output.awaited().bytes);
    } else if (client->request_parked && !paused) {
      waited = extend(parked_, parked, id, client->bytes_received - client->input.size());
    }
    if (waited < limit || !is_open(*client)) continue;
    parts_.clients.close_after_replies(*client);
    ++closed;
  }
  held_ = std::move(held);
  parked_ = std::move(parked);
  if (closed == 0) return;
  log_warning("Closing {} clients whose commands have not been committed in {} ms", closed,
              limit.count());
  parts_.stats.client_commit_wait_disconnections += closed;
}

Millis StrandedClients::extend(const Stalls& last, Stalls& next, ClientId id, uint64_t progress) {
  const auto found = last.find(id);
  const bool goes_on = found != last.end() && found->second.progress == progress;
  next[id] = {progress, goes_on ? found->second.length + kStrandedCheckInterval : Millis(0)};
  return next[id].length;
}

}  // namespace ebb
