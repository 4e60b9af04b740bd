#include "server/sentinel/sentinel_port.h"

#include <fmt/core.h>

#include <utility>
#include <vector>

#include "persistence/base/descriptors.h"
#include "replication/api/node.h"
#include "server/acl/access_control.h"
#include "server/base/event_loop.h"
#include "server/config/settings.h"
#include "server/protocol/request_parser.h"
#include "server/sentinel/commands.h"

namespace ebb::sentinel {
namespace {

// Nothing that is said on this port is long, so its limits are fixed and small.
constexpr size_t kReadBytes = 4 << 10;
constexpr int64_t kLongestWord = 4 << 10;
constexpr size_t kLongestRequest = 64 << 10;
constexpr size_t kMostUnsentBytes = 1 << 20;

}  // namespace

class SentinelPort::Connection final : public Session {
 public:
  Connection(SentinelPort& port, Transport& transport, uint64_t id)
      : port_(port),
        transport_(&transport),
        conversation_{.id = id, .authenticated = port.settings_.sentinel_pass.empty()} {}

  std::span<char> input_space() override { return input_.prepare(kReadBytes); }

  void received(size_t bytes) override {
    if (conversation_.over) return;
    input_.commit(bytes);
    if (const Status status = run_requests(); !status) end_with(status.error().message);
    flush();
  }

  std::string_view output() override { return conversation_.output.view(); }

  void sent(size_t bytes) override {
    conversation_.output.consume(bytes);
    if (conversation_.over && conversation_.output.empty()) close();
  }

  void ended(bool writable) override {
    conversation_.over = true;
    if (!writable || conversation_.output.empty()) close();
  }

  void end_with(std::string_view error) {
    conversation_.reply().error(error);
    conversation_.over = true;
  }

  void publish(std::string_view channel, std::string_view message) {
    if (conversation_.over) return;
    conversation_.subscriptions.deliver(channel, message, conversation_.reply());
    flush();
  }

  void flush() {
    if (transport_ != nullptr && !conversation_.output.empty()) transport_->flush();
    if (conversation_.output.size() > kMostUnsentBytes) close();
  }

 private:
  Status run_requests() {
    std::vector<std::string_view> words;
    while (!conversation_.over && !input_.empty()) {
      words.clear();
      const RequestLimits limits{kLongestWord, conversation_.authenticated};
      const size_t size = EBB_TRY(parser_.parse(input_.view(), limits, words));
      if (size == 0) break;
      if (!words.empty())
        execute(words, conversation_, port_.settings_, port_.access_, port_.node_);
      input_.consume(size);
    }
    if (input_.size() > kLongestRequest) return failure("ERR Protocol error: too long a request");
    return {};
  }

  void close() {
    if (transport_ == nullptr) return;
    conversation_.over = true;
    std::exchange(transport_, nullptr)->close();
    // Calls on this connection may still be on the stack.
    port_.loop_.post([&port = port_, id = conversation_.id] { port.connections_.erase(id); });
  }

  SentinelPort& port_;
  Transport* transport_;  // null once closed
  Conversation conversation_;
  ByteBuffer input_;
  RequestParser parser_;
};

SentinelPort::SentinelPort(EventLoop& loop, const Settings& settings, const AccessControl& access,
                           replication::Node& node)
    : loop_(loop), settings_(settings), access_(access), node_(node) {
  node.watch_primary([this](const auto& previous, const auto& present) {
    loop_.post([this, previous, present] { announce_switch(previous, present); });
  });
}

Session& SentinelPort::connect(Peer peer, Transport& transport) {
  const auto connection = std::make_shared<Connection>(*this, transport, ++last_id_);
  connections_.emplace(last_id_, connection);
  if (!peer.local && settings_.sentinel_pass.empty() && access_.is_local_only()) {
    connection->end_with(
        "DENIED Ebb is in protected mode and has no password, so it serves only the loopback "
        "interface. Set a password, or protected-mode no");
  } else if (connections_.size() > settings_.maxclients ||
             is_reserved_descriptor(peer.descriptor)) {
    connection->end_with("ERR max number of clients reached");
  }
  if (!connection->output().empty()) loop_.post([connection] { connection->flush(); });
  return *connection;
}

void SentinelPort::announce_switch(const replication::Address& previous,
                                   const replication::Address& present) {
  const std::string message = fmt::format("{} {} {} {} {}", settings_.group, previous.host,
                                          previous.port, present.host, present.port);
  for (const auto& [id, connection] : connections_) connection->publish("+switch-master", message);
}

}  // namespace ebb::sentinel
