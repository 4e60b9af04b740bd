#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "replication/api/status.h"
#include "replication/core/stream/barriers.h"
#include "replication/core/stream/freshness.h"
#include "replication/core/stream/full_sync.h"
#include "replication/core/time/timekeeper.h"

namespace ebb::replication {

// What a receiver asks of the rules under which it follows.
class FollowPolicy {
 public:
  virtual ~FollowPolicy() = default;
  // Fails unless the log may give up all that follows `shared`, which the primary lacks. Success
  // means that this node now follows that primary.
  [[nodiscard]] virtual Status accept_primary(Offset shared) = 0;
  virtual void refused_by_primary(const std::string& /*reason*/) {}
  virtual bool may_dial() const { return true; }
  // Zero if it must be asked for.
  virtual uint16_t primary_grpc_port() const { return 0; }
  virtual uint64_t noted_version() const { return 0; }
};

struct Upstream {
  Address address;
  std::string group;
  Epoch epoch;  // in a group
  bool take_over = false;
  Millis longest_retry;
  Millis silence_limit;  // a full sync has the link timeout instead
};

// The receiving end of the log link. It dials, brings the log into line with the primary's, and
// dials again whenever the link breaks.
class Receiver {
 public:
  Receiver(Context& context, LocalLog& log, LocalData& data, Timekeeper& time)
      : context_(context), log_(log), data_(data), time_(time), barriers_(context) {}

  // `policy` must outlive the following. Nothing happens while the engine still writes the log.
  void follow(Upstream upstream, FollowPolicy& policy);
  void stop();
  void retry_now() { retry_at_ = {}; }

  bool active() const { return upstream_.has_value(); }
  bool connected() const { return stage_ == Stage::kStreaming && data_.usable(); }
  // Why this node last refused to follow a primary: its log holds writes that would be lost.
  const std::optional<std::string>& conflict() const { return conflict_; }
  std::optional<SteadyTime> fresh_as_of() const { return freshness_.as_of(); }
  std::optional<Millis> lag() const;
  // For a node that has been a primary since it last followed.
  void forget_freshness() { freshness_ = {}; }
  Barriers& barriers() { return barriers_; }
  void describe(NodeStatus& status) const;

  // Returns whether the link is this one.
  bool receive(LinkId link, Message& message);
  void link_closed(LinkId link, const std::string& cause);
  void advance();

 private:
  enum class Stage { kDown, kGreeting, kWelcomed, kCutting, kSyncing, kStreaming };

  void dial();
  void disconnect();
  void fail(const std::string& cause);
  [[nodiscard]] Status handle(Message& message);
  [[nodiscard]] Status take(BatchPtr batch);
  [[nodiscard]] Status proceed();
  [[nodiscard]] Status reconcile();
  void resume();
  void acknowledge(bool now);
  void send(Message message) { context_.network.send(*link_, std::move(message)); }

  Context& context_;
  LocalLog& log_;
  LocalData& data_;
  Timekeeper& time_;
  Barriers barriers_;
  Freshness freshness_;
  std::optional<Upstream> upstream_;
  FollowPolicy* policy_ = nullptr;

  Stage stage_ = Stage::kDown;
  std::optional<LinkId> link_;
  Welcome welcome_;
  std::shared_ptr<FullSync> sync_;
  Offset primary_commit_;
  Acknowledgement acknowledged_;
  bool urgent_ = false;
  SteadyTime probe_at_;
  SteadyTime heard_at_;

  SteadyTime retry_at_;
  Millis retry_delay_{0};
  bool cut_failed_ = false;
  std::string last_failure_;
  std::optional<std::string> conflict_;
  std::optional<SteadyTime> contact_at_;
  std::optional<SteadyTime> down_since_;
  uint64_t bytes_received_ = 0;
};

}  // namespace ebb::replication
