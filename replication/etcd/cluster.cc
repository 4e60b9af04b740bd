#include "replication/etcd/cluster.h"

#include <grpcpp/client_context.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <list>
#include <mutex>
#include <thread>
#include <utility>

#include "persistence/base/logging.h"
#include "proto/etcd.grpc.pb.h"
#include "replication/etcd/lookup.h"

namespace ebb::replication::etcd {
namespace {

namespace api = etcdserverpb;
using ChannelPtr = std::shared_ptr<grpc::Channel>;
using std::chrono::steady_clock;

// A member that is merely silent is asked again after this many times the patience: etcd drops,
// without a word, a request that it forwarded to a leader that has just died.
constexpr int kPatiencesBeforeRepeat = 4;

ChannelPtr open_channel(const std::string& target) {
  grpc::ChannelArguments arguments;
  // Without a pool of its own, a new channel inherits the old one's connection and back-off.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return grpc::CreateCustomChannel(target, grpc::InsecureChannelCredentials(), arguments);
}

// A member without a leader then refuses calls and ends watches, instead of leaving them silent.
void require_leader(grpc::ClientContext& context) {
  context.AddMetadata("hasleader", "true");
}

// gRPC would read a std::chrono time off the wall clock, which may step.
gpr_timespec monotonic_time(SteadyTime time) {
  const int64_t nanos = std::chrono::nanoseconds(time - steady_clock::now()).count();
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC), gpr_time_from_nanos(nanos, GPR_TIMESPAN));
}

// Whichever branch runs, its last step reads the key.
api::TxnRequest transaction(const std::string& key, const std::optional<Change>& change) {
  api::TxnRequest request;
  if (change) {
    api::Compare& revision = *request.add_compare();
    revision.set_key(key);
    revision.set_target(api::Compare::MOD);
    revision.set_mod_revision(change->expected.revision);
    if (change->expected.exists()) {
      api::Compare& bytes = *request.add_compare();
      bytes.set_key(key);
      bytes.set_target(api::Compare::VALUE);
      bytes.set_value(change->expected.bytes);
    }
    api::PutRequest& put = *request.add_success()->mutable_request_put();
    put.set_key(key);
    put.set_value(change->bytes);
    request.add_failure()->mutable_request_range()->set_key(key);
  }
  request.add_success()->mutable_request_range()->set_key(key);
  return request;
}

// One copy of a request, sent to one member.
struct Attempt {
  size_t member = 0;
  ChannelPtr channel;
  grpc::ClientContext context;
  std::unique_ptr<grpc::ClientAsyncResponseReader<api::TxnResponse>> call;
  api::TxnResponse response;
  grpc::Status status;

  Result<Value> value() const {
    if (!status.ok()) return failure("{}", status.error_message());
    if (response.responses().empty() || !response.responses().rbegin()->has_response_range()) {
      return failure("its answer lacks the key");
    }
    const auto& found = response.responses().rbegin()->response_range().kvs();
    return found.empty() ? Value{} : Value{found[0].mod_revision(), found[0].value()};
  }
};

// The copies of one request. Those still unanswered are cancelled when it ends.
class Race {
 public:
  Race(api::TxnRequest request, SteadyTime deadline)
      : request_(std::move(request)), deadline_(deadline) {}

  ~Race() {
    for (Attempt& attempt : attempts_) attempt.context.TryCancel();
    queue_.Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_.Next(&tag, &ok);) {
    }
  }

  void enter(size_t member, const ChannelPtr& channel) {
    Attempt& attempt = attempts_.emplace_back();
    attempt.member = member;
    attempt.channel = channel;
    attempt.context.set_deadline(monotonic_time(deadline_));
    require_leader(attempt.context);
    attempt.call = api::KV::Stub(channel).AsyncTxn(&attempt.context, request_, &queue_);
    attempt.call->Finish(&attempt.response, &attempt.status, &attempt);
  }

  // The next attempt to end, or null if none does by `time`.
  const Attempt* next(SteadyTime time) {
    void* tag = nullptr;
    bool ok = false;
    const auto event = queue_.AsyncNext(&tag, &ok, monotonic_time(time));
    return event == grpc::CompletionQueue::GOT_EVENT ? static_cast<Attempt*>(tag) : nullptr;
  }

  const std::list<Attempt>& attempts() const { return attempts_; }

 private:
  api::TxnRequest request_;
  SteadyTime deadline_;
  grpc::CompletionQueue queue_;
  std::list<Attempt> attempts_;
};

// Its events only prompt a read, so it needs no starting revision, which compaction or a restored
// backup could make meaningless.
class WatchStream {
 public:
  WatchStream(ChannelPtr channel, const std::string& key, Millis patience,
              const std::function<void()>& alert)
      : channel_(std::move(channel)),
        thread_([this, key, patience, alert](const std::stop_token& stop) {
          // A watch that is always refused must not be reopened in a tight loop.
          if (run(key, alert) || sleep_for(patience, stop)) alert();
        }) {}
  ~WatchStream() { context_.TryCancel(); }

  bool is_open_on(const ChannelPtr& channel) const { return channel == channel_ && !ended_; }

 private:
  // False if it was stopped first.
  static bool sleep_for(Millis duration, const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any().wait_for(lock, stop, duration, [] { return false; });
    return !stop.stop_requested();
  }

  // Returns, once the stream has ended, whether it ever worked.
  bool run(const std::string& key, const std::function<void()>& alert) {
    require_leader(context_);
    api::Watch::Stub stub(channel_);
    const auto stream = stub.Watch(&context_);
    api::WatchRequest request;
    request.mutable_create_request()->set_key(key);
    stream->Write(request);
    bool worked = false;
    for (api::WatchResponse response; stream->Read(&response) && !response.canceled();) {
      worked = true;
      alert();
    }
    context_.TryCancel();
    stream->Finish();
    ended_ = true;
    return worked;
  }

  ChannelPtr channel_;
  grpc::ClientContext context_;
  std::atomic<bool> ended_ = false;
  std::jthread thread_;
};

class GrpcCluster final : public Cluster {
 public:
  GrpcCluster(const std::vector<Address>& endpoints, std::string key, Millis patience)
      : key_(std::move(key)), patience_(patience) {
    for (const Address& endpoint : endpoints) members_.push_back({endpoint, Lookup(endpoint)});
  }

  Result<Answer> transact(const std::optional<Change>& change, SteadyTime deadline,
                          const std::stop_token& stop) override {
    Race race(transaction(key_, change), deadline);
    for (Member& member : members_) {
      member.ready_at = {};
      member.trouble = "no answer in time";
    }
    SteadyTime out_of_patience;
    for (auto now = steady_clock::now(); now < deadline && !stop.stop_requested();
         now = steady_clock::now()) {
      const size_t next = readiest_member();
      const SteadyTime ask_at = std::max(out_of_patience, members_[next].ready_at);
      if (now >= ask_at) {
        if (ask(race, next, std::min(deadline, now + patience_))) out_of_patience = now + patience_;
      } else if (const Attempt* ended = race.next(std::min({ask_at, deadline, now + patience_}))) {
        Result<Value> value = ended->value();
        if (value) return accept(race, *ended, *std::move(value));
        note_failure(*ended, value.error());
        out_of_patience = {};
      }
    }
    for (const Attempt& attempt : race.attempts()) drop_channel(attempt);
    return failure("cannot reach etcd ({})", troubles());
  }

  void keep_watch(const std::function<void()>& alert) override {
    const ChannelPtr& channel = members_[preferred_].channel;
    if (channel && !(watch_ && watch_->is_open_on(channel))) {
      watch_.emplace(channel, key_, patience_, alert);
    }
  }

 private:
  struct Member {
    Address endpoint;
    Lookup lookup;
    ChannelPtr channel;   // null until needed
    SteadyTime ready_at;  // when it may be sent the present request again
    std::string trouble;  // why it has not answered that request
  };

  // False if the member's name has not resolved by `limit`.
  bool ask(Race& race, size_t index, SteadyTime limit) {
    Member& member = members_[index];
    if (!member.channel) {
      const Result<std::string> target = member.lookup.target(limit);
      if (!target) {
        member.trouble = target.error().message;
        member.ready_at = steady_clock::now() + patience_;
        return false;
      }
      member.channel = open_channel(*target);
    }
    race.enter(index, member.channel);
    member.ready_at = steady_clock::now() + kPatiencesBeforeRepeat * patience_;
    return true;
  }

  // The next channel resolves the name again and makes a new connection.
  void drop_channel(const Attempt& attempt) {
    ChannelPtr& channel = members_[attempt.member].channel;
    if (channel == attempt.channel) channel.reset();
  }

  size_t readiest_member() const {
    size_t best = preferred_;
    for (size_t step = 1; step < members_.size(); ++step) {
      const size_t other = (preferred_ + step) % members_.size();
      if (members_[other].ready_at < members_[best].ready_at) best = other;
    }
    return best;
  }

  void note_failure(const Attempt& attempt, const Error& error) {
    Member& member = members_[attempt.member];
    if (attempt.status.error_code() != grpc::DEADLINE_EXCEEDED) member.trouble = error.message;
    member.ready_at = steady_clock::now() + patience_;
    drop_channel(attempt);
  }

  Answer accept(const Race& race, const Attempt& winner, Value value) {
    for (const Attempt& overtaken : race.attempts()) {
      if (&overtaken == &winner) break;
      if (overtaken.member != winner.member) drop_channel(overtaken);
    }
    preferred_ = winner.member;
    members_[preferred_].channel = winner.channel;
    const uint64_t cluster_id = winner.response.header().cluster_id();
    if (std::exchange(cluster_id_, cluster_id).value_or(cluster_id) != cluster_id) {
      log_warning(
          "etcd at {} is not the cluster that answered before. Unless etcd was restored or "
          "replaced, check that all endpoints belong to one cluster",
          members_[preferred_].endpoint.text());
    }
    return {.changed = winner.response.succeeded(),
            .repeated = race.attempts().size() > 1,
            .current = std::move(value)};
  }

  std::string troubles() const {
    std::string text;
    for (const Member& member : members_) {
      text +=
          fmt::format("{}{}: {}", text.empty() ? "" : "; ", member.endpoint.text(), member.trouble);
    }
    return text;
  }

  std::string key_;
  Millis patience_;
  std::vector<Member> members_;
  size_t preferred_ = 0;
  std::optional<uint64_t> cluster_id_;
  std::optional<WatchStream> watch_;
};

}  // namespace

std::unique_ptr<Cluster> Cluster::create(const std::vector<Address>& endpoints, std::string key,
                                         Millis patience) {
  return std::make_unique<GrpcCluster>(endpoints, std::move(key), patience);
}

}  // namespace ebb::replication::etcd
