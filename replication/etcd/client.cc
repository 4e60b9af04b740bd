#include "replication/etcd/client.h"

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

#include "persistence/common/check.h"
#include "persistence/common/logging.h"
#include "replication/etcd/cluster.h"
#include "replication/etcd/endpoint.h"
#include "replication/etcd/security.h"

namespace ebb::replication::etcd {
namespace {

SwapResult judge_swap(const Change& change, Result<Answer> answer) {
  using enum SwapResult::Outcome;
  if (!answer) return {.outcome = kUnknown, .cause = std::move(answer.error().message)};
  if (answer->changed) return {kWon, std::move(answer->current)};
  if (!answer->repeated) return {kLost, std::move(answer->current)};
  // The copy that was answered may have lost to another copy of the same swap.
  if (answer->current.revision > change.expected.revision &&
      answer->current.bytes == change.bytes) {
    return {kWon, std::move(answer->current)};
  }
  return {.outcome = kUnknown, .cause = "the key changed while the swap was being repeated"};
}

class QueueingClient final : public KeyClient {
 public:
  QueueingClient(ClientOptions options, const std::vector<Address>& endpoints)
      : options_(std::move(options)),
        cluster_(Cluster::create(endpoints, options_)),
        worker_([this](const std::stop_token& stop) { run(stop); }) {}

  void get(std::function<void(Result<Value>)> done) override {
    submit(std::nullopt, [done = std::move(done)](Result<Answer> answer) {
      if (!answer) return done(std::unexpected(std::move(answer).error()));
      done(std::move(answer->current));
    });
  }

  void swap(Value expected, std::string bytes, std::function<void(SwapResult)> done) override {
    const Change change{std::move(expected), std::move(bytes)};
    submit(change, [change, done = std::move(done)](Result<Answer> answer) {
      done(judge_swap(change, std::move(answer)));
    });
  }

  void watch(std::function<void(const Value&)> listener) override {
    const std::lock_guard lock(mutex_);
    EBB_CHECK(!listener_);
    listener_ = std::move(listener);
    alerted_ = true;
    work_.notify_one();
  }

  bool reachable() const override { return reachability_ == Reachability::kAnswering; }

  std::optional<std::string> refusal() const override {
    const std::lock_guard lock(mutex_);
    return refusal_;
  }

 private:
  enum class Reachability { kUntried, kAnswering, kSilent };

  struct Call {
    std::optional<Change> change;
    std::function<void(Result<Answer>)> done;
    // All calls have the same time limit, so none waits in the queue beyond its deadline.
    SteadyTime deadline;
  };

  static SteadyTime now() { return std::chrono::steady_clock::now(); }

  void submit(std::optional<Change> change, std::function<void(Result<Answer>)> done) {
    const std::lock_guard lock(mutex_);
    calls_.push_back({std::move(change), std::move(done), now() + options_.time_limit});
    work_.notify_one();
  }

  void run(const std::stop_token& stop) {
    while (std::optional<Call> call = next_call(stop)) {
      Result<Answer> answer =
          cluster_->transact(call->change, call->deadline, [&] { return stop.stop_requested(); });
      if (stop.stop_requested()) return;
      const bool refused = !answer && is_refusal(answer.error());
      if (!refused) note_reachability(answer);
      if (call->change && (answer || refused)) note_verdict(answer);
      call->done(std::move(answer));
      if (std::exchange(probe_due_, false)) probe(stop);
    }
  }

  // etcd checks its alarms, its quota and the user's permissions against both branches of a
  // transaction. So a swap that cannot win is refused just as a real one is, and changes nothing.
  void probe(const std::stop_token& stop) {
    const auto gives_way = [&] {
      const std::lock_guard lock(mutex_);
      return alerted_ || !calls_.empty() || stop.stop_requested();
    };
    const Change hopeless{.expected = {.revision = -1}, .bytes = reported_->bytes};
    const Result<Answer> answer =
        cluster_->transact(hopeless, now() + options_.time_limit, gives_way);
    if (answer || is_refusal(answer.error())) {
      note_verdict(answer);
    } else if (!gives_way() && std::exchange(probe_unanswered_, true)) {
      // One unanswered probe may only mean that etcd went down just then. Two, with an answered
      // read
      // between them, mean that it takes no writes.
      set_refusal("etcd answers reads, but no write in time");
    }
  }

  void note_verdict(const Result<Answer>& answer) {
    probe_unanswered_ = false;
    probe_at_ = now() + options_.probe_interval;
    set_refusal(answer ? std::nullopt : std::optional(answer.error().message));
  }

  void set_refusal(const std::optional<std::string>& cause) {
    {
      const std::lock_guard lock(mutex_);
      if (std::exchange(refusal_, cause) == cause) return;
    }
    if (cause) {
      log_warning("No failover is possible: {}", *cause);
    } else {
      log_info("etcd takes writes again");
    }
  }

  // Waits for a call. The watch's reads join the queue, so that a busy caller cannot starve them.
  std::optional<Call> next_call(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    while (!stop.stop_requested()) {
      if (listener_ && !refreshing_ && (alerted_ || now() >= refresh_at_)) {
        alerted_ = false;
        refreshing_ = true;
        calls_.push_back({.done = [this](const Result<Answer>& answer) { refreshed(answer); },
                          .deadline = now() + options_.time_limit});
      }
      if (!calls_.empty()) {
        Call call = std::move(calls_.front());
        calls_.pop_front();
        return call;
      }
      work_.wait_until(lock, stop, listener_ ? refresh_at_ : SteadyTime::max(),
                       [this] { return alerted_ || !calls_.empty(); });
    }
    return std::nullopt;
  }

  void refreshed(const Result<Answer>& answer) {
    refreshing_ = false;
    refresh_at_ = now() + (answer ? options_.refresh_interval : options_.patience);
    if (!answer) return;
    probe_due_ = now() >= probe_at_;
    if (reported_ != answer->current) {
      reported_ = answer->current;
      listener_(*reported_);
    }
    cluster_->keep_watch([this] {
      const std::lock_guard lock(mutex_);
      alerted_ = true;
      work_.notify_one();
    });
  }

  void note_reachability(const Result<Answer>& answer) {
    using enum Reachability;
    const Reachability before = reachability_.exchange(answer ? kAnswering : kSilent);
    if (!answer && before != kSilent) log_warning("{}", answer.error().message);
    if (answer && before == kSilent) log_info("etcd answers again");
  }

  const ClientOptions options_;
  std::atomic<Reachability> reachability_ = Reachability::kUntried;

  mutable std::mutex mutex_;
  std::condition_variable_any work_;
  std::deque<Call> calls_;
  std::function<void(const Value&)> listener_;  // never changes once set
  bool alerted_ = false;
  std::optional<std::string> refusal_;

  // The worker's own. The two threads come last, so that they end before what they use.
  bool refreshing_ = false;
  SteadyTime refresh_at_;
  bool probe_due_ = false;
  bool probe_unanswered_ = false;
  SteadyTime probe_at_;
  std::optional<Value> reported_;
  std::unique_ptr<Cluster> cluster_;
  std::jthread worker_;
};

}  // namespace

Result<std::unique_ptr<KeyClient>> KeyClient::create(ClientOptions options) {
  EBB_CHECK(!options.key.empty());
  if (options.endpoints.empty()) return failure("no etcd endpoint is given");
  EBB_TRY(check_security(options.security));
  std::vector<Address> endpoints;
  endpoints.reserve(options.endpoints.size());
  for (const std::string& endpoint : options.endpoints) {
    endpoints.push_back(EBB_TRY(parse_endpoint(endpoint)));
  }
  return std::make_unique<QueueingClient>(std::move(options), endpoints);
}

}  // namespace ebb::replication::etcd
