#include "server/sentinel/sentinel_port.h"

#include <utility>
#include <vector>

#include "persistence/common/descriptors.h"
#include "persistence/common/logging.h"
#include "replication/api/node.h"
#include "server/protocol/request_parser.h"
#include "server/sentinel/commands.h"

namespace ebb::sentinel {
namespace {

// Nothing that is said on this port is long, so its limits are fixed and small.
constexpr size_t kReadBytes = 4 << 10;
constexpr int64_t kLongestWord = 4 << 10;
constexpr size_t kLongestRequest = 64 << 10;
constexpr size_t kMostUnsentBytes = 1 << 20;

constexpr Millis kRefreshInterval{100};
constexpr Millis kRetryInterval{10};  // of a request that waits for the node to know its group
// The node ends a handover well before this, unless failover-timeout-ms is very long.
constexpr Millis kLongestHandover{60'000};

// A replica learns only from its primary's refusal that another handover is under way.
std::string failover_error(const Error& error) {
  if (error.message.contains("already in progress")) return "INPROG Failover already in progress";
  return "ERR " + error.message;
}

}  // namespace

class SentinelPort::Connection final : public Session {
 public:
  Connection(SentinelPort& port, PeerInfo peer, Transport& transport, uint64_t id)
      : port_(port),
        transport_(&transport),
        client_{.id = id,
                .peer = std::move(peer),
                .opened_at = port.loop_.clock().steady(),
                .active_at = port.loop_.clock().steady(),
                .authenticated = port.policy()->password.empty()} {
    port.clients_.emplace(id, &client_);
  }

  std::span<char> input_space() override {
    if (waiting() && input_.size() >= kReadBytes) return {};
    return input_.prepare(kReadBytes);
  }

  void received(size_t bytes) override {
    if (client_.closing) return;
    input_.commit(bytes);
    if (!waiting()) proceed();
  }

  std::string_view output() override { return client_.output.view(); }

  void sent(size_t bytes) override {
    client_.output.consume(bytes);
    if (client_.closing && client_.output.empty()) close();
  }

  void ended(bool writable) override {
    input_ended_ = true;
    if (!writable) return close();
    if (!waiting()) client_.closing = true;
    flush();
  }

  void end_with(std::string_view error) {
    client_.reply().error(error);
    client_.closing = true;
  }

  void publish(std::span<const SentinelEvent> events) {
    if (client_.closing) return;
    const Subscriptions& subscriptions = client_.subscriptions;
    for (const SentinelEvent& event : events) {
      subscriptions.deliver(event.channel, event.message, client_.reply());
      if (event.channel == kSwitchChannel && subscriptions.covers(kSwitchChannel)) {
        client_.told_primary.reset();
      }
    }
    correct_stale_answer();
    flush();
  }

  void handed_over(const Status& outcome) {
    if (!handover_timer_.running()) return;
    handover_timer_.cancel();
    const Reply reply = client_.reply();
    outcome ? reply.ok() : reply.error(failover_error(outcome.error()));
    proceed();
  }

  void flush() {
    if (transport_ != nullptr && !client_.output.empty()) transport_->flush();
    const size_t unsent = client_.output.size();
    if (unsent > kMostUnsentBytes || (client_.closing && unsent == 0)) close();
  }

  void close() {
    if (transport_ == nullptr) return;
    client_.closing = true;
    retry_timer_.cancel();
    handover_timer_.cancel();
    port_.clients_.erase(client_.id);
    std::exchange(transport_, nullptr)->close();
    // Calls on this connection may still be on the stack.
    port_.loop_.post([&port = port_, id = client_.id] { port.connections_.erase(id); });
  }

 private:
  // Later requests stay in the input meanwhile, so that replies keep their order.
  bool waiting() const { return retry_timer_.running() || handover_timer_.running(); }

  void proceed() {
    // Events are published before a command runs, so that subscribers hear of every state that a
    // reply shows, however brief.
    port_.refresh();
    if (const Status status = run_requests(); !status) end_with(status.error().message);
    if (input_ended_ && !waiting()) client_.closing = true;
    flush();
  }

  Status run_requests() {
    const std::shared_ptr<const Policy> policy = port_.policy();
    const Monitor& monitor = port_.monitor_;
    std::vector<std::string_view> words;
    while (!client_.closing && !waiting() && !input_.empty()) {
      words.clear();
      const RequestLimits limits{kLongestWord, client_.authenticated};
      const size_t size = EBB_TRY(parser_.parse(input_.view(), limits, words));
      if (size == 0) {
        if (input_.size() <= kLongestRequest) break;
        return failure("ERR Protocol error: too long a request");
      }
      if (!words.empty()) {
        if (monitor.is_about_to_know(client_.opened_at) && concerns_group(words)) {
          retry_timer_.start(kRetryInterval);
          break;
        }
        client_.active_at = monitor.now();
        execute({words, client_, port_.clients_, *policy, monitor,
                 [this] { return begin_handover(); }});
        correct_stale_answer();
      }
      input_.consume(size);
      if (client_.output.size() > kMostUnsentBytes) flush();
    }
    return {};
  }

  // Jedis asks for the primary and then subscribes, and never asks again. It would miss a primary
  // that began to serve between the two, or one that resumed after the answer was nil.
  void correct_stale_answer() {
    const GroupView& view = port_.monitor_.view();
    const std::optional<replication::Address>& primary = view.serving_primary();
    std::optional<replication::Address>& told = client_.told_primary;
    if (!told || !primary || told == primary) return;
    if (!client_.subscriptions.covers(kSwitchChannel)) return;
    const SentinelEvent event =
        switch_event(view.name(), told->host.empty() ? *primary : *told, *primary);
    client_.subscriptions.deliver(event.channel, event.message, client_.reply());
    told.reset();
  }

  Status begin_handover() {
    EBB_TRY(port_.hand_over(client_.id));
    handover_timer_.start(kLongestHandover);
    return {};
  }

  // The connection ends, so that the late outcome cannot be taken for that of another request.
  void give_up_handover() {
    end_with("ERR The failover has not ended yet, and its outcome is unknown");
    flush();
  }

  SentinelPort& port_;
  Transport* transport_;  // null once closed
  SentinelClient client_;
  ByteBuffer input_;
  bool input_ended_ = false;
  RequestParser parser_;
  Timer retry_timer_{port_.loop_, [this] { proceed(); }};
  Timer handover_timer_{port_.loop_, [this] { give_up_handover(); }};
};

SentinelPort::SentinelPort(EventLoop& loop, std::string group, replication::Node& node)
    : loop_(loop), node_(node), monitor_(std::move(group), loop.clock().steady()) {
  // A new primary is published at once. Other changes can wait for the timer.
  node.watch_primary([this](const auto& /*previous*/, const auto& /*present*/) {
    loop_.post([this] { refresh(); });
  });
  watch_timer_.start(kRefreshInterval);
}

void SentinelPort::set_policy(Policy policy) {
  const std::lock_guard lock(policy_mutex_);
  policy_ = std::make_shared<const Policy>(std::move(policy));
}

std::shared_ptr<const Policy> SentinelPort::policy() const {
  const std::lock_guard lock(policy_mutex_);
  return policy_;
}

void SentinelPort::loaded() {
  loop_.post([this] { monitor_.loaded(loop_.clock().steady()); });
}

Session& SentinelPort::connect(PeerInfo peer, Transport& transport) {
  const std::shared_ptr<const Policy> rules = policy();
  const auto connection = std::make_shared<Connection>(*this, peer, transport, ++last_id_);
  connections_.emplace(last_id_, connection);
  if (!peer.local && rules->password.empty() && rules->local_only) {
    connection->end_with(
        "DENIED Ebb is in protected mode and has no password, so it serves only the loopback "
        "interface. Set a password, or protected-mode no");
  } else if (clients_.size() > rules->most_connections || is_reserved_descriptor(peer.descriptor)) {
    connection->end_with("ERR max number of clients reached");
  }
  if (!connection->output().empty()) loop_.post([connection] { connection->flush(); });
  return *connection;
}

void SentinelPort::close() {
  refresh();
  watch_timer_.cancel();
  for (const auto& [id, connection] : connections_) connection->close();
}

void SentinelPort::refresh() {
  const std::vector<SentinelEvent> events = monitor_.update(node_.status(), loop_.clock().steady());
  if (events.empty()) return;
  for (const auto& [id, connection] : connections_) connection->publish(events);
}

void SentinelPort::watch() {
  refresh();
  watch_timer_.start(kRefreshInterval);
}

Status SentinelPort::hand_over(uint64_t connection_id) {
  const Status begun = node_.hand_over({}, [this, connection_id](const Status& outcome) {
    loop_.post([this, connection_id, outcome] {
      if (!outcome) log_warning("SENTINEL FAILOVER failed: {}", outcome.error().message);
      const auto found = connections_.find(connection_id);
      if (found != connections_.end()) found->second->handed_over(outcome);
    });
  });
  if (!begun) return failure("{}", failover_error(begun.error()));
  return {};
}

}  // namespace ebb::sentinel
