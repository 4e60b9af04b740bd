#include "server/engine/client_sessions.h"

#include <algorithm>
#include <utility>

#include "persistence/common/descriptors.h"
#include "persistence/common/logging.h"
#include "server/acl/access_control.h"
#include "server/clients/waits.h"
#include "server/dispatch/admission.h"
#include "server/dispatch/dispatcher.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

// A connection's reads grow and shrink with its traffic, so an idle one costs little.
constexpr size_t kSmallestRead = 1024;
constexpr size_t kLargestRead = size_t{64} << 10;
constexpr size_t kLargestKeptInput = size_t{4} << 20;
constexpr size_t kRoomForOptions = 256;  // after a large value
constexpr size_t kIdleBufferBytes = 2048;
// More than one read brings, so that a backlog shrinks; little enough that others get their turn.
constexpr size_t kSliceBytes = 2 * kLargestRead;
constexpr size_t kUnauthenticatedInputLimit = size_t{1} << 20;

constexpr std::string_view kProtectedModeRefusal =
    "DENIED Ebb is running in protected mode: with no password set, it serves only the loopback "
    "interface. To serve other hosts, set one with 'requirepass', or, on a network that you trust, "
    "set 'protected-mode no'.";

bool may_go_on(const Client& client) {
  return !client.wait && !client.closed && !client.close_after_reply;
}

}  // namespace

class ClientSessions::ClientSession final : public Session {
 public:
  ClientSession(ClientSessions& sessions, Client& client)
      : sessions_(sessions), parts_(sessions.parts_), client_(client) {}

  std::span<char> input_space() override {
    if (is_running()) return {};
    ByteBuffer& input = client_.input;
    input.shrink(read_size_ < kLargestRead / 4 ? 4 * read_size_ : kLargestKeptInput);
    if (const size_t missing = missing_of_large_word(); missing > 0) {
      return room_for_large_word(std::min(missing, kLargestRead), missing);
    }
    // If another large word follows one that kept its buffer, little of it will have to be moved.
    if (input.capacity() == 0) read_size_ = kSmallestRead;
    const std::span<char> space = input.prepare(read_size_);
    // Only a single request that is still arriving may take more than its share.
    const bool has_backlog = client_.runnable || client_.wait;
    return space.first(
        std::min(space.size(), std::max(kLargestRead, has_backlog ? 0 : input.size())));
  }

  void received(size_t bytes) override {
    if (bytes >= read_size_) read_size_ = std::min(read_size_ * 2, kLargestRead);
    if (bytes < read_size_ / 4) read_size_ = std::max(read_size_ / 2, kSmallestRead);
    client_.input.commit(bytes);
    arrived(bytes, {});
  }

  bool take(std::string_view bytes, ParsedInput parsed) override {
    if (is_running()) return false;
    ByteBuffer& input = client_.input;
    const bool starts_request = input.empty();
    input.shrink(bytes.size() < kLargestRead / 4 ? kLargestRead : kLargestKeptInput);
    if (const size_t missing = missing_of_large_word(); missing >= bytes.size()) {
      room_for_large_word(bytes.size(), missing);
    }
    input.append(bytes);
    arrived(bytes.size(), starts_request ? parsed : ParsedInput());
    return true;
  }

  std::string_view output() override {
    return is_running() ? std::string_view() : client_.output.sendable();
  }

  void sent(size_t bytes) override {
    client_.output.sent(bytes);
    parts_.stats.total_net_output_bytes += bytes;
    if (bytes > 0) ++parts_.stats.total_writes_processed;
    // A client that is taking a long reply, however slowly, is not idle. An I/O thread may hold the
    // end of it.
    if (bytes == 0 || !client_.output.bytes().empty()) {
      client_.last_active = parts_.command_clock.latest();
    }
    if (client_.close_after_reply) parts_.clients.close_if_answered(client_);
  }

  void ended(bool writable) override {
    if (!writable) return parts_.clients.close(client_);
    client_.input_ended = true;
    if (!is_running()) sessions_.run(client_);
  }

 private:
  bool is_running() const { return sessions_.running_ == &client_; }

  size_t missing_of_large_word() const {
    const size_t awaited = client_.parser.awaited_size();
    return awaited > kLargestRead ? awaited - std::min(awaited, client_.input.size()) : 0;
  }

  // Grows the input to fit the request exactly, so that a key can take it over as its value. Memory
  // is reserved for an announced length only up to as much as the client has already sent.
  std::span<char> room_for_large_word(size_t wanted, size_t missing) {
    ByteBuffer& input = client_.input;
    if (input.prepare(0).size() < wanted) {
      const size_t believed = std::min(client_.bytes_received, kLargestKeptInput);
      input.reallocate(std::min(missing, std::max({wanted, input.size(), believed})) +
                       kRoomForOptions);
    }
    const std::span<char> space = input.prepare(wanted);
    return space.first(std::min(space.size(), missing + kRoomForOptions));
  }

  void arrived(size_t bytes, ParsedInput parsed) {
    client_.bytes_received += bytes;
    parts_.stats.total_net_input_bytes += bytes;
    ++parts_.stats.total_reads_processed;
    if (client_.closing_since) return client_.input.consume(client_.input.size());
    if (!client_.runnable) sessions_.run(client_, parsed);
    sessions_.enforce_input_limit(client_);
  }

  ClientSessions& sessions_;
  const Parts& parts_;
  Client& client_;
  size_t read_size_ = kSmallestRead;
};

ClientSessions::ClientSessions(const Parts& parts)
    : parts_(parts), window_(parts.commands), inner_window_(parts.commands) {}

ClientSessions::~ClientSessions() = default;

Session& ClientSessions::connect(PeerInfo peer, Transport& transport) {
  const Settings& settings = parts_.settings;
  Client& client = parts_.clients.add(std::move(peer), transport);
  parts_.access.reset(client);
  if (parts_.clients.all().size() > settings.maxclients ||
      is_reserved_descriptor(client.peer.descriptor)) {
    turn_away(client, "ERR max number of clients reached");
  } else if (!client.peer.local && parts_.access.is_local_only()) {
    turn_away(client, kProtectedModeRefusal);
  } else {
    ++parts_.stats.total_connections_received;
  }
  return *(sessions_[client.id] = std::make_unique<ClientSession>(*this, client));
}

void ClientSessions::run(Client& client, ParsedInput parsed) {
  if (may_go_on(client)) {
    if (running_ == nullptr) parts_.admission.refresh();
    client.last_active = parts_.command_clock.latest();
    parts_.clients.request_flush(client);
    bool finished = false;
    if (running_ == nullptr) [[likely]] {
      running_ = &client;
      finished = run_slice(client, window_, parsed);
      running_ = nullptr;
    } else {
      finished = run_slice(client, inner_window_, parsed);
      client.output.release_early();
      if (!client.closed) client.transport->flush();
    }
    if (!finished) return parts_.clients.schedule(client);
  }
  // A client that has hung up still gets its pending replies. It stops blocking, since an element
  // that was popped for it would be lost.
  if (client.input_ended && (!client.wait || client.wait->on_timeout)) {
    parts_.waits.forget(client);
    client.close_after_reply = true;
    parts_.clients.request_flush(client);
  }
}

bool ClientSessions::run_slice(Client& client, RequestWindow& window, ParsedInput parsed) {
  size_t consumed = 0;
  while (const size_t bytes = run_window(client, window, parsed)) {
    consumed += bytes;
    if (consumed >= kSliceBytes) return false;
  }
  return true;
}

size_t ClientSessions::run_window(Client& client, RequestWindow& window, ParsedInput& parsed) {
  if (client.input.empty() || !may_go_on(client)) return 0;
  const Settings& settings = parts_.settings;
  const RequestLimits limits{static_cast<int64_t>(settings.proto_max_bulk_len),
                             !client.needs_login()};
  // An I/O thread parses without limits. It reads too little at a time to exceed the usual ones,
  // but not the tighter ones of a client that has not logged in.
  if (!limits.authenticated) parsed = {};
  const Database& database = parts_.keyspace.database(client.database);
  const auto requests = parsed.requests.empty()
                            ? window.fill(client.parser, client.input.view(), limits, database)
                            : window.fill(parsed, database);
  if (!requests) {
    parts_.stats.count_error(requests.error().message);
    client.reply().error(requests.error().message);
    client.close_after_reply = true;
    return 0;
  }
  size_t consumed = 0;
  for (const RequestWindow::ReadyRequest& request : *requests) {
    client.request_size = request.size;
    if (!request.arguments.empty() &&
        !parts_.dispatcher.submit(client, request.command, request.arguments, request.encoded)) {
      client.request_parked = true;
      return 0;
    }
    client.request_parked = false;
    client.input.consume(request.size);
    consumed += request.size;
    if (client.output.size() > kLargestRead) parts_.clients.enforce_output_limit(client);
    if (!may_go_on(client)) return 0;
  }
  return consumed;
}

void ClientSessions::reap(const std::function<void(Client&)>& forget) {
  parts_.clients.reap([&](Client& client) {
    forget(client);
    sessions_.erase(client.id);
  });
}

void ClientSessions::sweep() {
  const SteadyTime now = parts_.clock.steady();
  const std::chrono::seconds timeout = parts_.settings.timeout;
  for (const auto& [id, client] : parts_.clients.all()) {
    const auto idle = std::chrono::floor<std::chrono::seconds>(now - client->last_active);
    const bool may_idle = client->wait || client->monitor || client->is_subscriber() ||
                          client->output.holding() || client->closing_since;
    if (client->closing_since) parts_.clients.enforce_closing_limit(*client);
    if (timeout.count() > 0 && idle > timeout && !may_idle) parts_.clients.close(*client);
    if (client->over_soft_limit_since) parts_.clients.enforce_output_limit(*client);
    const size_t kept = idle.count() > 0 ? kIdleBufferBytes : kLargestKeptInput;
    client->input.shrink(kept);
    client->output.bytes().shrink(kept);
  }
}

void ClientSessions::turn_away(Client& client, std::string_view error) {
  ++parts_.stats.rejected_connections;
  client.reply().error(error);
  client.close_after_reply = true;
  parts_.clients.request_flush(client);
}

void ClientSessions::enforce_input_limit(Client& client) {
  const Settings& settings = parts_.settings;
  const size_t held =
      client.input.size() + (client.transaction ? client.transaction->memory_bytes : 0);
  const size_t limit =
      client.needs_login() ? kUnauthenticatedInputLimit : settings.client_query_buffer_limit;
  if (held <= limit || client.closed) return;
  log_warning("Closing client {} at {}: its {} bytes of requests exceed client-query-buffer-limit",
              client.id, client.peer.address, held);
  ++parts_.stats.client_query_buffer_limit_disconnections;
  parts_.clients.close(client);
}

}  // namespace ebb
