#include "replication/grpc/transport.h"

#include <absl/synchronization/mutex.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <map>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>
#include <variant>

#include "replication/grpc/acceptor.h"
#include "replication/grpc/discovery.h"
#include "replication/grpc/order_queue.h"
#include "replication/grpc/security.h"
#include "replication/grpc/standby.h"
#include "replication/grpc/stream.h"
#include "replication/net/resolver.h"

namespace ebb::replication {
namespace {

using RealClock = std::chrono::steady_clock;

constexpr int kBindAttempts = 5;
constexpr int kKeepaliveMillis = 60'000;      // finds the callers that vanished without a word
constexpr int kMostStreamsPerConnection = 8;  // a node uses one

// More than this is left to the transport's thread, so that an engine can go on with its clients.
constexpr size_t kMostSentByCaller = 32 << 10;

constexpr Millis kLongestUnread{1};

// Set while a thread runs a transport's loop.
thread_local bool runs_loop = false;

gpr_timespec grpc_deadline(RealClock::time_point time) {
  if (time == RealClock::time_point::max()) return gpr_inf_future(GPR_CLOCK_MONOTONIC);
  const std::chrono::nanoseconds delay = time - RealClock::now();
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                      gpr_time_from_nanos(delay.count(), GPR_TIMESPAN));
}

class GrpcTransport final : public LinkTransport {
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
    orders_->open(*queue_);
    return {};
  }

  uint16_t port() const override { return port_; }

  void start(LinkObserver& observer) override {
    observer_ = &observer;
    {
      const std::lock_guard lock(mutex_);
      await_caller();
    }
    for (std::thread& thread : threads_) {
      thread = std::thread([this] {
        pthread_setname_np(pthread_self(), "ebb-links");
        while (standby_.await_turn()) run();
      });
    }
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
    orders_->post({.what = Order::CloseAll{}});
    // This waits for the streams to be released, which the transport's thread does meanwhile.
    if (server_) server_->Shutdown(gpr_inf_past(GPR_CLOCK_MONOTONIC));
    orders_->post({.what = Order::Exit{}});
    for (std::thread& thread : threads_) {
      if (thread.joinable()) thread.join();
    }
    orders_->close();
    queue_->Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_->Next(&tag, &ok);) {
    }
  }

  void tune(const Tuning& tuning) override {
    const std::lock_guard lock(tuning_mutex_);
    tuning_ = tuning;
    orders_->post({.what = Order::ReviewCallers{}});
  }

  void set_timer(std::chrono::nanoseconds delay) override {
    orders_->set_timer(RealClock::now() + delay);
  }

  LinkId dial(const Address& address, uint16_t grpc_port) override {
    const LinkId link = new_link();
    {
      const std::lock_guard lock(mutex_);
      if (!closing_) streams_.try_emplace(link, link);
    }
    std::thread([orders = orders_, link, address, grpc_port, credentials = own_credentials(),
                 material = tls_ ? tls_() : nullptr] {
      const Result<Address> found = grpc_port != 0
                                        ? Address{address.host, grpc_port}
                                        : find_grpc_address(address, credentials, material.get());
      orders->post(
          {link, Order::Connect{found ? resolve_target(*found) : std::unexpected(found.error())}});
    }).detach();
    return link;
  }

  void send(LinkId link, Message message) override {
    const std::lock_guard lock(mutex_);
    const auto found = streams_.find(link);
    if (found == streams_.end()) return;
    unsent_.store(true, std::memory_order_relaxed);
    if (!found->second.queue(std::move(message))) {
      orders_->post({link, Order::HangUp{"it does not read what it is sent"}});
    }
  }

  void expect_silence(LinkId link) override {
    const std::lock_guard lock(mutex_);
    const auto found = streams_.find(link);
    if (found != streams_.end()) found->second.postpone_read(RealClock::now() + kLongestUnread);
  }

  void hang_up(LinkId link) override { orders_->post({link, Order::HangUp{"this node hung up"}}); }

  void flush() override {
    if (!unsent_.load(std::memory_order_relaxed)) return;
    std::unique_lock lock(mutex_);
    unsent_.store(false, std::memory_order_relaxed);
    // One frame for each, so that a long queue keeps this thread from nothing else for long.
    bool has_left_some = false;
    for (auto next = streams_.begin(); next != streams_.end();) {
      const LinkId link = next->first;
      LinkStream& stream = next->second;
      if (stream.wants_write() && (runs_loop || stream.queued_bytes() <= kMostSentByCaller)) {
        has_left_some |= !write_frame(stream, lock);
        next = streams_.upper_bound(link);
      } else {
        has_left_some |= stream.wants_write();
        ++next;
      }
    }
    lock.unlock();
    if (has_left_some) orders_->post({.what = Order::Flush{}});
  }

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

  // Returns false if that has left a stream ready for another frame. It lets go of `lock`
  // meanwhile.
  bool write_frame(LinkStream& stream, std::unique_lock<std::mutex>& lock) {
    Payload frame = stream.take_frame();
    lock.unlock();
    // A write usually completes within the call. Taking its event here spares a wake-up.
    Order::Event event{};
    const bool has_event =
        queue_->DoThenAsyncNext([&] { stream.write(std::move(frame)); }, &event.tag, &event.ok,
                                gpr_inf_past(GPR_CLOCK_MONOTONIC)) ==
        grpc::CompletionQueue::GOT_EVENT;
    const bool is_alarm = has_event && event.tag == orders_.get();
    const auto* tag = has_event && !is_alarm ? static_cast<LinkStream::Tag*>(event.tag) : nullptr;
    const bool is_write = tag && tag->operation == LinkStream::Operation::kWrite;
    if (is_alarm) orders_->alarm_rang();
    if (tag && !is_write) orders_->post({.what = event});
    lock.lock();
    if (is_write) tag->stream->complete(tag->operation, event.ok);
    stream.end_write();
    return !stream.wants_write() && !(is_write && tag->stream->wants_write());
  }

  // Returns when the transport has stopped, or the other thread has taken over.
  void run() {
    runs_loop = true;
    std::vector<Order> orders;
    while (true) {
      orders_->collect(orders);
      for (Order& order : orders) obey(order);
      orders.clear();
      flush();
      if (observer_->has_blocking_work() && !do_blocking_work()) return;
      if (has_finished()) return standby_.end();
      await_event(resume_due_reads());
    }
  }

  bool do_blocking_work() {
    runs_loop = standby_.guard([this] { observer_->do_blocking_work(); });
    return runs_loop;
  }

  bool has_finished() {
    if (!exiting_) return false;
    const std::lock_guard lock(mutex_);
    return streams_.empty();
  }

  // Returns when the next of those that are still put off will be due.
  RealClock::time_point resume_due_reads() {
    const std::lock_guard lock(mutex_);
    const RealClock::time_point now = RealClock::now();
    RealClock::time_point next = RealClock::time_point::max();
    for (auto& [link, stream] : streams_) {
      const RealClock::time_point due = stream.read_due().value_or(RealClock::time_point::max());
      if (due <= now) {
        stream.resume_reading();
      } else {
        next = std::min(next, due);
      }
    }
    return next;
  }

  void await_event(RealClock::time_point until) {
    Order::Event event{};
    const bool has_event = queue_->AsyncNext(&event.tag, &event.ok,
                                             grpc_deadline(std::min(until, orders_->sleep()))) ==
                           grpc::CompletionQueue::GOT_EVENT;
    const bool timer_fired = orders_->wake();
    if (has_event && event.tag == orders_.get()) {
      orders_->alarm_rang();
    } else if (has_event) {
      complete(event);
    }
    if (timer_fired && !closing_) observer_->timer_fired();
  }

  void obey(Order& order) {
    if (const auto* event = std::get_if<Order::Event>(&order.what)) return complete(*event);
    std::unique_lock lock(mutex_);
    if (std::holds_alternative<Order::Flush>(order.what)) {
      unsent_.store(true, std::memory_order_relaxed);
    } else if (std::holds_alternative<Order::ReviewCallers>(order.what)) {
      review_callers();
    } else if (std::holds_alternative<Order::CloseAll>(order.what)) {
      closing_ = true;
      for (auto& [link, stream] : streams_) stream.close("this node is stopping");
      std::erase_if(streams_, [](const auto& entry) { return entry.second.ended(); });
    } else if (std::holds_alternative<Order::Exit>(order.what)) {
      exiting_ = true;
    } else if (const auto found = streams_.find(order.link); found != streams_.end()) {
      LinkStream& stream = found->second;
      const auto* connect = std::get_if<Order::Connect>(&order.what);
      if (connect && connect->target) {
        stream.connect(*connect->target, own_credentials(), dialling_credentials(tls_), *queue_);
      } else {
        stream.close(connect ? connect->target.error().message
                             : std::get<Order::HangUp>(order.what).cause);
      }
      lock.unlock();
      release_if_ended(stream);
    }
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

  void complete(Order::Event event) {
    const auto [pointer, operation] = *static_cast<LinkStream::Tag*>(event.tag);
    LinkStream& stream = *pointer;
    std::unique_lock lock(mutex_);
    if (event.ok && stream.inbound() && operation == LinkStream::Operation::kOpen && !closing_) {
      const auto admits = tuning().admits;
      if (admits && !admits(stream.caller_credentials())) stream.refuse();
      await_caller();
    }
    std::vector<Message> messages = stream.complete(operation, event.ok);
    if (stream.wants_write()) unsent_.store(true, std::memory_order_relaxed);
    lock.unlock();
    if (!messages.empty()) observer_->received(stream.id(), std::move(messages));
    release_if_ended(stream);
  }

  // Only the transport's thread ends a stream.
  void release_if_ended(LinkStream& stream) {
    if (!stream.ended()) return;
    if (!closing_) observer_->link_closed(stream.id(), stream.cause());
    std::unique_lock lock(mutex_);
    const auto released = streams_.extract(stream.id());
    lock.unlock();
  }

  const tls::MaterialSource tls_;
  const std::shared_ptr<grpc::ServerCredentials> security_ = listening_credentials(tls_);
  LinkService service_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> server_;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> intake_;
  Acceptor acceptor_;
  uint16_t port_ = 0;
  std::shared_ptr<OrderQueue> orders_ = std::make_shared<OrderQueue>();
  std::atomic<uint64_t> last_link_ = 0;
  mutable std::mutex tuning_mutex_;
  Tuning tuning_;
  bool stopped_ = false;
  LinkObserver* observer_ = nullptr;
  Standby standby_;
  std::array<std::thread, 2> threads_;  // of which one at a time is "the transport's thread"
  bool exiting_ = false;                // that thread's

  std::mutex mutex_;  // for the rest; never held while the observer is called, or a frame written
  std::map<LinkId, LinkStream> streams_;
  std::atomic<bool> unsent_ = false;
  bool closing_ = false;  // only the transport's thread sets it
};

Result<std::unique_ptr<LinkTransport>> listen_on(const NodeOptions& options, uint16_t port) {
  const std::vector<Address> addresses = EBB_TRY(plan_listeners(options.bind, port));
  auto transport = std::make_unique<GrpcTransport>(options.tls);
  transport->tune(options.tuning);
  EBB_TRY(transport->listen(addresses));
  return transport;
}

}  // namespace

Result<std::unique_ptr<LinkTransport>> LinkTransport::create(const NodeOptions& options) {
  adopt_grpc_log();
  // Debian builds Abseil with this check, which is a tenth of what gRPC spends on a message.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  Result<std::unique_ptr<LinkTransport>> transport = listen_on(options, options.grpc_port);
  for (int i = 0; i < kBindAttempts && !transport && options.grpc_port_may_vary; ++i) {
    transport = listen_on(options, 0);
  }
  return transport;
}

}  // namespace ebb::replication
