#include "server/clients/clients.h"

#include <utility>

#include "persistence/common/logging.h"
#include "server/stats/monitor_line.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

// A client that has not logged in gets only error replies, so it needs little output.
constexpr OutputBufferLimit kUnauthenticatedOutputLimit{.hard_bytes = 1 << 20};
// A client that does not read must not keep a server from exiting.
constexpr std::chrono::seconds kLongestClosing{5};

}  // namespace

Clients::Clients(const Settings& settings, Stats& stats, const Clock& clock)
    : settings_(settings), stats_(stats), clock_(clock) {
  postponed_pushes_.guard([this](size_t bytes) { return may_hold(*running_, bytes); });
}

Client& Clients::add(PeerInfo peer, Transport& transport) {
  const ClientId id = next_id_++;
  auto client = std::make_unique<Client>(id, std::move(peer), &transport, clock_.steady());
  client->authorization = Authorization::kMustLogIn;  // until AccessControl says otherwise
  // One short request can ask for any amount, so the limit holds while a reply is being written.
  client->output.bytes().guard([this, &owner = *client](size_t bytes) {
    return may_hold(owner, bytes + owner.output.shared_size());
  });
  return *clients_.emplace(id, std::move(client)).first->second;
}

Client* Clients::find(ClientId id) const {
  const auto found = clients_.find(id);
  return found == clients_.end() || found->second->closed ? nullptr : found->second.get();
}

void Clients::close(Client& client) {
  if (client.transport != nullptr && !std::exchange(client.closed, true))
    closed_.push_back(&client);
}

void Clients::close_if_answered(Client& client) {
  if (client.close_after_reply && client.output.bytes().empty() && client.transport->drained() &&
      (!client.closing_since || client.transport->finish())) {
    close(client);
  }
}

void Clients::close_after_replies(Client& client) {
  if (client.closed || client.closing_since) return;
  client.closing_since = clock_.steady();
  client.close_after_reply = true;
  client.output.end();
  send(client);
}

void Clients::enforce_closing_limit(Client& client) {
  if (client.closed || clock_.steady() - *client.closing_since < kLongestClosing) return;
  log_warning("Closing client {} at {}: it has not taken its last replies in {} s", client.id,
              client.peer.address, kLongestClosing.count());
  ++stats_.client_unread_reply_disconnections;
  close(client);
}

Reply Clients::push(Client& client) {
  client.output.shows_data();
  request_flush(client);
  return &client == running_ ? Reply(postponed_pushes_, client.protocol) : client.reply();
}

void Clients::set_monitor(Client& client, bool on) {
  if (std::exchange(client.monitor, on) == on) return;
  if (on) {
    monitors_.push_back(&client);
  } else {
    std::erase(monitors_, &client);
  }
}

void Clients::show_monitors(const Client& client, Arguments arguments) {
  if (monitors_.empty()) return;
  const std::string line = monitor_line(clock_.precise_wall(), static_cast<int>(client.database),
                                        client.peer.address, arguments);
  for (Client* const monitor : monitors_) {
    if (!monitor->closed) push(*monitor).status(line);
  }
}

void Clients::schedule(Client& client) {
  if (!std::exchange(client.runnable, true)) runnable_.push_back(client.id);
}

std::vector<ClientId> Clients::take_runnable() {
  return std::exchange(runnable_, {});
}

void Clients::enforce_output_limit(Client& client) {
  may_hold(client, client.output.size());
}

bool Clients::may_hold(Client& client, size_t unsent) {
  if (client.closed) return false;
  const OutputBufferLimits& limits = settings_.client_output_buffer_limit;
  const OutputBufferLimit& limit = client.needs_login()     ? kUnauthenticatedOutputLimit
                                   : client.is_subscriber() ? limits.pubsub
                                                            : limits.normal;
  bool exceeded = limit.hard_bytes != 0 && unsent >= limit.hard_bytes;
  if (limit.soft_bytes != 0 && unsent >= limit.soft_bytes) {
    const SteadyTime now = clock_.steady();
    if (!client.over_soft_limit_since) client.over_soft_limit_since = now;
    exceeded |= std::chrono::floor<std::chrono::seconds>(now - *client.over_soft_limit_since) >
                limit.soft_time;
  } else {
    client.over_soft_limit_since.reset();
  }
  if (!exceeded) return true;
  log_warning("Closing client {} at {}: its {} unread bytes exceed client-output-buffer-limit",
              client.id, client.peer.address, unsent);
  ++stats_.client_output_buffer_limit_disconnections;
  close(client);
  return false;
}

void Clients::flush(Offset log_end, Offset committed) {
  // Sending can add clients to the list, so it is walked by index.
  for (size_t index = 0; index < to_flush_.size(); ++index) {  // NOLINT(modernize-loop-convert)
    Client& client = *to_flush_[index];
    client.needs_flush = false;
    if (client.closed) continue;  // its last reply may be incomplete
    client.output.seal(log_end);
    client.output.release(committed);
    enforce_output_limit(client);
    send(client);
    if (client.output.holding() && !std::exchange(client.awaits_commit, true)) {
      awaiting_commit_.push_back(&client);
    }
  }
  to_flush_.clear();

  if (std::exchange(released_until_, committed) == committed) return;
  std::erase_if(awaiting_commit_, [&](Client* client) {
    client->output.release(committed);
    send(*client);
    client->awaits_commit = client->output.holding();
    return !client->awaits_commit;
  });
}

void Clients::close_held(bool only_writers) {
  for (Client* const client : awaiting_commit_) {
    if (only_writers ? client->output.holding_write() : client->output.holding()) {
      close_after_replies(*client);
    }
  }
}

void Clients::close_all_after_replies(Offset log_end, Offset committed) {
  flush(log_end, committed);
  for (const auto& [id, client] : clients_) close_after_replies(*client);
}

void Clients::reap(const std::function<void(Client&)>& forget) {
  for (Client* const client : std::exchange(closed_, {})) {
    set_monitor(*client, false);
    if (client->awaits_commit) std::erase(awaiting_commit_, client);
    if (client->needs_flush) std::erase(to_flush_, client);
    client->transport->close();
    forget(*client);
    clients_.erase(client->id);
  }
}

void Clients::deliver_postponed_pushes() {
  running_->output.bytes().append(postponed_pushes_.view());
  postponed_pushes_.consume(postponed_pushes_.size());
  postponed_pushes_.shrink(0);
}

void Clients::send(Client& client) {
  if (client.closed) return;
  if (!client.output.sendable().empty()) client.transport->flush();
  close_if_answered(client);
}

}  // namespace ebb
