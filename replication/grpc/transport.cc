#include "replication/grpc/transport.h"

#include <grpcpp/alarm.h>

#include <atomic>
#include <map>
#include <mutex>
#include <thread>
#include <utility>
#include <variant>

#include "replication/grpc/acceptor.h"
#include "replication/grpc/security.h"
#include "replication/grpc/sockets.h"
#include "replication/grpc/stream.h"
#include "replication/net/resolver.h"

namespace ebb::replication {
namespace {

using RealClock = std::chrono::steady_clock;

constexpr int kBindAttempts = 5;
constexpr int kKeepaliveMillis = 60'000;      // finds the callers that vanished without a word
constexpr int kMostStreamsPerConnection = 8;  // a node uses one

struct Opening {};
struct Located {
  Result<std::string> target;
};
struct HangUp {};
struct ReviewCallers {};
struct CloseAll {};
struct Exit {};

// What other threads want of the transport's.
struct Order {
  LinkId link;
  std::variant<Message, Opening, Located, HangUp, ReviewCallers, CloseAll, Exit> what;
};

// Shared with the threads that look up addresses, which cannot be interrupted and so may outlive
// the transport.
class Mailbox {
 public:
  void open(grpc::CompletionQueue& queue) {
    const std::lock_guard lock(mutex_);
    queue_ = &queue;
    alarm_.emplace();
  }

  void post(Order order) {
    const std::lock_guard lock(mutex_);
    if (!queue_) return;
    orders_.push_back(std::move(order));
    ring();
  }

  void set_timer(RealClock::time_point time) {
    const std::lock_guard lock(mutex_);
    if (!queue_ || time >= timer_) return;
    timer_ = time;
    ring();
  }

  // The rest is for the transport's thread.

  // `orders` must be empty.
  void collect(std::vector<Order>& orders) {
    const std::lock_guard lock(mutex_);
    orders.swap(orders_);
  }

  // Says that a wait begins, and returns when it must end.
  RealClock::time_point sleep() {
    const std::lock_guard lock(mutex_);
    waiting_ = orders_.empty();
    return waiting_ ? timer_ : RealClock::now();
  }

  // Says that the wait is over. Returns whether the timer has fired.
  bool wake(bool by_alarm) {
    const std::lock_guard lock(mutex_);
    waiting_ = false;
    if (by_alarm) ringing_ = false;
    if (RealClock::now() < timer_) return false;
    timer_ = RealClock::time_point::max();
    return true;
  }

  void close() {
    const std::lock_guard lock(mutex_);
    queue_ = nullptr;
    alarm_.reset();
  }

 private:
  void ring() {
    if (!waiting_ || std::exchange(ringing_, true)) return;
    alarm_->Set(queue_, gpr_inf_past(GPR_CLOCK_MONOTONIC), this);
  }

  std::mutex mutex_;
  grpc::CompletionQueue* queue_ = nullptr;
  std::optional<grpc::Alarm> alarm_;
  std::vector<Order> orders_;
  RealClock::time_point timer_ = RealClock::time_point::max();
  bool waiting_ = false;
  bool ringing_ = false;
};

gpr_timespec grpc_deadline(RealClock::time_point time) {
  if (time == RealClock::time_point::max()) return gpr_inf_future(GPR_CLOCK_MONOTONIC);
  const std::chrono::nanoseconds delay = time - RealClock::now();
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                      gpr_time_from_nanos(delay.count(), GPR_TIMESPAN));
}

class GrpcTransport final : public Transport {
 public:
  explicit GrpcTransport(tls::MaterialSource source) : tls_(std::move(source)) {}
  ~GrpcTransport() override { stop(); }

  Status listen(const std::vector<Address>& addresses) {
    grpc::ServerBuilder builder;
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMillis);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMillis);
    builder.SetMaxReceiveMessageSize(kLargestFrame);
    builder.AddChannelArgument(GRPC_ARG_MAX_CONCURRENT_STREAMS, kMostStreamsPerConnection);
    // gRPC would inflate a compressed frame to any size before it checks the limit above.
    builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
    builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
    intake_ = builder.experimental().AddExternalConnectionAcceptor(
        grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD, security_);
    builder.RegisterService(&service_);
    queue_ = builder.AddCompletionQueue();
    server_ = builder.BuildAndStart();
    if (!server_) return failure("cannot listen for replicas on {}", addresses.front().text());
    EBB_TRY(acceptor_.listen(addresses));
    port_ = addresses.front().port;
    mailbox_->open(*queue_);
    return {};
  }

  uint16_t port() const override { return port_; }

  void start(Listener& listener) override {
    listener_ = &listener;
    thread_ = std::thread([this] { run(); });
    acceptor_.start([this](int socket, int connection) {
      grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters parameters;
      parameters.listener_fd = socket;
      parameters.fd = connection;
      intake_->HandleNewConnection(&parameters);
    });
  }

  Status rebind(const std::vector<std::string>& bind) override { return acceptor_.rebind(bind); }

  void stop() override {
    if (std::exchange(stopped_, true)) return;
    acceptor_.stop();
    mailbox_->post({.what = CloseAll{}});
    // This waits for the streams to be released, which the transport's thread does meanwhile.
    if (server_) server_->Shutdown(gpr_inf_past(GPR_CLOCK_MONOTONIC));
    mailbox_->post({.what = Exit{}});
    if (thread_.joinable()) thread_.join();
    mailbox_->close();
    queue_->Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_->Next(&tag, &ok);) {
    }
  }

  void tune(const Tuning& tuning) override {
    const std::lock_guard lock(tuning_mutex_);
    tuning_ = tuning;
    mailbox_->post({.what = ReviewCallers{}});
  }

  void set_timer(std::chrono::nanoseconds delay) override {
    mailbox_->set_timer(RealClock::now() + delay);
  }

  LinkId dial(const Address& address, uint16_t grpc_port) override {
    const LinkId link = new_link();
    mailbox_->post({link, Opening{}});
    std::thread([mailbox = mailbox_, link, address, grpc_port, credentials = own_credentials(),
                 material = tls_ ? tls_() : nullptr] {
      const Result<Address> found = grpc_port != 0
                                        ? Address{address.host, grpc_port}
                                        : find_grpc_address(address, credentials, material.get());
      mailbox->post(
          {link, Located{found ? resolve_target(*found) : std::unexpected(found.error())}});
    }).detach();
    return link;
  }

  void send(LinkId link, Message message) override { mailbox_->post({link, std::move(message)}); }
  void hang_up(LinkId link) override { mailbox_->post({link, HangUp{}}); }

 private:
  LinkId new_link() { return LinkId{++last_link_}; }

  Tuning tuning() const {
    const std::lock_guard lock(tuning_mutex_);
    return tuning_;
  }

  Credentials own_credentials() const {
    const Tuning present = tuning();
    return {present.user, present.password};
  }

  void run() {
    await_caller();
    std::vector<Order> orders;
    while (true) {
      mailbox_->collect(orders);
      obey(orders);
      if (exiting_ && streams_.empty()) return;
      await_event();
    }
  }

  void await_event() {
    void* tag = nullptr;
    bool ok = false;
    const bool has_event = queue_->AsyncNext(&tag, &ok, grpc_deadline(mailbox_->sleep())) ==
                           grpc::CompletionQueue::GOT_EVENT;
    const bool by_alarm = has_event && tag == mailbox_.get();
    const bool timer_fired = mailbox_->wake(by_alarm);
    if (has_event && !by_alarm) complete(*static_cast<Stream::Tag*>(tag), ok);
    if (timer_fired && !closing_) listener_->timer_fired();
  }

  void obey(std::vector<Order>& orders) {
    if (orders.empty()) return;
    for (Order& order : orders) {
      if (std::holds_alternative<Opening>(order.what)) {
        if (!closing_) streams_.try_emplace(order.link, order.link);
      } else if (std::holds_alternative<ReviewCallers>(order.what)) {
        review_callers();
      } else if (std::holds_alternative<CloseAll>(order.what)) {
        closing_ = true;
        for (auto& [link, stream] : streams_) stream.close("this node is stopping");
        std::erase_if(streams_, [](const auto& entry) { return entry.second.ended(); });
      } else if (std::holds_alternative<Exit>(order.what)) {
        exiting_ = true;
      } else if (const auto found = streams_.find(order.link); found != streams_.end()) {
        obey(order, found->second);
      }
    }
    orders.clear();
    for (auto& [link, stream] : streams_) stream.flush();
  }

  void obey(Order& order, Stream& stream) {
    if (auto* message = std::get_if<Message>(&order.what)) {
      stream.queue(std::move(*message));
    } else if (const auto* located = std::get_if<Located>(&order.what);
               located && located->target) {
      stream.connect(*located->target, own_credentials(), dialling_credentials(tls_), *queue_);
    } else {
      stream.close(located ? located->target.error().message : "this node hung up");
    }
    release_if_ended(stream);
  }

  void review_callers() {
    const auto retains = tuning().retains;
    for (auto& [link, stream] : streams_) {
      if (retains && stream.has_caller() && !retains(stream.caller_credentials())) {
        stream.close("its user may no longer replicate");
      }
    }
  }

  void await_caller() {
    const LinkId link = new_link();
    streams_.try_emplace(link, link).first->second.await_caller(service_, *queue_);
  }

  void complete(Stream::Tag tag, bool ok) {
    Stream& stream = *tag.stream;
    if (ok && stream.inbound() && tag.operation == Stream::Operation::kOpen && !closing_) {
      const auto admits = tuning().admits;
      if (admits && !admits(stream.caller_credentials())) stream.refuse();
      await_caller();
    }
    std::vector<Message> messages = stream.complete(tag.operation, ok);
    if (!messages.empty()) listener_->received(stream.id(), std::move(messages));
    release_if_ended(stream);
  }

  void release_if_ended(Stream& stream) {
    if (!stream.ended()) return;
    const LinkId link = stream.id();
    if (!closing_) listener_->link_closed(link, stream.cause());
    streams_.erase(link);
  }

  const tls::MaterialSource tls_;
  const std::shared_ptr<grpc::ServerCredentials> security_ = listening_credentials(tls_);
  wire::Replication::AsyncService service_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> server_;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> intake_;
  Acceptor acceptor_;
  uint16_t port_ = 0;
  std::shared_ptr<Mailbox> mailbox_ = std::make_shared<Mailbox>();
  std::atomic<uint64_t> last_link_ = 0;
  mutable std::mutex tuning_mutex_;
  Tuning tuning_;
  bool stopped_ = false;
  std::thread thread_;

  // These belong to that thread.
  Listener* listener_ = nullptr;
  std::map<LinkId, Stream> streams_;
  bool closing_ = false;
  bool exiting_ = false;
};

Result<std::unique_ptr<Transport>> listen_on(const NodeOptions& options, uint16_t port) {
  const std::vector<Address> addresses = EBB_TRY(plan_listeners(options.bind, port));
  auto transport = std::make_unique<GrpcTransport>(options.tls);
  transport->tune(options.tuning);
  EBB_TRY(transport->listen(addresses));
  return transport;
}

}  // namespace

Result<std::unique_ptr<Transport>> Transport::create(const NodeOptions& options) {
  adopt_grpc_log();
  Result<std::unique_ptr<Transport>> transport = listen_on(options, options.grpc_port);
  for (int i = 0; i < kBindAttempts && !transport && options.grpc_port_may_vary; ++i) {
    transport = listen_on(options, 0);
  }
  return transport;
}

}  // namespace ebb::replication
