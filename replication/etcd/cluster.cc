#include "replication/etcd/cluster.h"

#include <grpc/grpc.h>
#include <grpcpp/client_context.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <list>
#include <mutex>
#include <thread>
#include <utility>

#include "persistence/common/logging.h"
#include "proto/etcd.grpc.pb.h"
#include "replication/etcd/lookup.h"
#include "replication/etcd/security.h"

namespace ebb::replication::etcd {
namespace {

namespace api = etcdserverpb;
using ChannelPtr = std::shared_ptr<grpc::Channel>;
using std::chrono::steady_clock;

// A member that is merely silent is asked again after this many times the patience: etcd drops,
// without a word, a request that it forwarded to a leader that has just died.
constexpr int kPatiencesBeforeRepeat = 4;

// etcd checks a password slowly, on purpose, so logins are repeated less eagerly.
constexpr Millis kLoginInterval{1000};

void introduce(grpc::ClientContext& context, const std::string& token) {
  // A member without a leader then refuses calls and ends watches, instead of leaving them silent.
  context.AddMetadata("hasleader", "true");
  if (!token.empty()) context.AddMetadata("token", token);
}

// gRPC would read a std::chrono time off the wall clock, which may step.
gpr_timespec monotonic_time(SteadyTime time) {
  const int64_t nanos = std::chrono::nanoseconds(time - steady_clock::now()).count();
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC), gpr_time_from_nanos(nanos, GPR_TIMESPAN));
}

// Both branches of the transaction end by reading the key, so the answer always holds its value.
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

struct MemberChannel {
  std::string target;  // one of the endpoint's addresses
  ChannelPtr channel;
};

// One copy of a request, or a login on its behalf, sent to one member.
struct Attempt {
  size_t member = 0;
  MemberChannel connection;
  std::string token;  // that it showed
  grpc::ClientContext context;
  std::unique_ptr<grpc::ClientAsyncResponseReader<api::TxnResponse>> call;
  api::TxnResponse response;
  std::unique_ptr<grpc::ClientAsyncResponseReader<api::AuthenticateResponse>> login;
  api::AuthenticateResponse login_response;
  grpc::Status status;

  // Whether etcd wants a new login: the token has expired, predates a change of permissions, or is
  // missing.
  bool lacked_login() const {
    const grpc::StatusCode code = status.error_code();
    return code == grpc::UNAUTHENTICATED || code == grpc::PERMISSION_DENIED ||
           status.error_message().contains("revision of auth store is old") ||
           status.error_message().contains("user name is empty");
  }

  // Why etcd will not make a change, whichever member is asked.
  std::optional<std::string_view> refusal(bool has_user) const {
    if (status.error_message().contains("database space exceeded")) {
      return "etcd is over its space quota (alarm NOSPACE)";
    }
    if (status.error_code() == grpc::DATA_LOSS)
      return "etcd has found its data corrupt (alarm CORRUPT)";
    // Without a token etcd goes by the certificate's name, and a login may then still help.
    if (status.error_code() == grpc::PERMISSION_DENIED && !(has_user && token.empty())) {
      return "etcd denies this user permission to write the key";
    }
    return std::nullopt;
  }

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

  void enter(size_t member, const MemberChannel& connection, const std::string& token) {
    Attempt& attempt = prepare(member, connection, token);
    attempt.call = api::KV::Stub(connection.channel).AsyncTxn(&attempt.context, request_, &queue_);
    attempt.call->Finish(&attempt.response, &attempt.status, &attempt);
  }

  void log_in(size_t member, const MemberChannel& connection, const std::string& user,
              const std::string& password) {
    api::AuthenticateRequest request;
    request.set_name(user);
    request.set_password(password);
    Attempt& attempt = prepare(member, connection, "");
    attempt.login =
        api::Auth::Stub(connection.channel).AsyncAuthenticate(&attempt.context, request, &queue_);
    attempt.login->Finish(&attempt.login_response, &attempt.status, &attempt);
  }

  // The next attempt to end, or null if none does by `time`.
  const Attempt* next(SteadyTime time) {
    void* tag = nullptr;
    bool ok = false;
    const auto event = queue_.AsyncNext(&tag, &ok, monotonic_time(time));
    return event == grpc::CompletionQueue::GOT_EVENT ? static_cast<Attempt*>(tag) : nullptr;
  }

  const std::list<Attempt>& attempts() const { return attempts_; }

  bool repeated() const {
    return std::ranges::count_if(attempts_, [](const Attempt& each) { return !each.login; }) > 1;
  }

 private:
  Attempt& prepare(size_t member, const MemberChannel& connection, const std::string& token) {
    Attempt& attempt = attempts_.emplace_back();
    attempt.member = member;
    attempt.connection = connection;
    attempt.token = token;
    attempt.context.set_deadline(monotonic_time(deadline_));
    introduce(attempt.context, token);
    return attempt;
  }

  api::TxnRequest request_;
  SteadyTime deadline_;
  grpc::CompletionQueue queue_;
  std::list<Attempt> attempts_;
};

grpc_completion_queue* make_queue(bool polls) {
  const grpc_completion_queue_attributes attributes{
      GRPC_CQ_CURRENT_VERSION, GRPC_CQ_NEXT, polls ? GRPC_CQ_DEFAULT_POLLING : GRPC_CQ_NON_POLLING};
  return grpc_completion_queue_create(grpc_completion_queue_factory_lookup(&attributes),
                                      &attributes, nullptr);
}

// A watch on the key. Its events only prompt a read, so it needs no starting revision, which
// compaction or a restored backup could make meaningless.
class WatchStream {
 public:
  WatchStream(ChannelPtr channel, const std::string& key, const std::string& token, Millis patience,
              bool polls, const std::function<void()>& alert)
      : channel_(std::move(channel)),
        queue_(make_queue(polls)),
        thread_([this, key, token, patience, alert](const std::stop_token& stop) {
          // A watch that is always refused must not be reopened in a tight loop.
          if (run(key, token, alert) || sleep_for(patience, stop)) alert();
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

  // Waits for the one operation that is under way, and returns whether it succeeded.
  bool await_step() {
    void* tag = nullptr;
    bool ok = false;
    return queue_.Next(&tag, &ok) && ok;
  }

  // Returns, once the stream has ended, whether it ever worked.
  bool run(const std::string& key, const std::string& token, const std::function<void()>& alert) {
    introduce(context_, token);
    api::Watch::Stub stub(channel_);
    const auto stream = stub.AsyncWatch(&context_, &queue_, this);
    api::WatchRequest request;
    request.mutable_create_request()->set_key(key);
    bool worked = false;
    if (await_step()) {
      stream->Write(request, this);
      await_step();
      for (api::WatchResponse response;; worked = true) {
        stream->Read(&response, this);
        if (!await_step() || response.canceled()) break;
        alert();
      }
    }
    context_.TryCancel();
    grpc::Status status;
    stream->Finish(&status, this);
    await_step();
    queue_.Shutdown();
    await_step();
    ended_ = true;
    return worked;
  }

  ChannelPtr channel_;
  grpc::CompletionQueue queue_;
  grpc::ClientContext context_;
  std::atomic<bool> ended_ = false;
  std::jthread thread_;
};

class GrpcCluster final : public Cluster {
 public:
  GrpcCluster(const std::vector<Address>& endpoints, const ClientOptions& options)
      : key_(options.key),
        patience_(options.patience),
        watch_polls_(options.watch_polls),
        security_(options.security) {
    if (security_.user.empty()) token_.emplace();
    for (const Address& endpoint : endpoints) members_.push_back({endpoint, NameLookup(endpoint)});
  }

  Result<Answer> transact(const std::optional<Change>& change, SteadyTime deadline,
                          const std::function<bool()>& abandoned) override {
    Race race(transaction(key_, change), deadline);
    for (Member& member : members_) {
      member.ready_at = {};
      member.tries = 0;
      member.silent = false;
      member.trouble = "no answer in time";
    }
    SteadyTime out_of_patience;
    for (auto now = steady_clock::now(); now < deadline && !abandoned();
         now = steady_clock::now()) {
      const size_t next = readiest_member();
      const SteadyTime ask_at = std::max(out_of_patience, members_[next].ready_at);
      if (now >= ask_at) {
        if (ask(race, next, std::min(deadline, now + patience_))) out_of_patience = now + patience_;
      } else if (const Attempt* ended = race.next(std::min({ask_at, deadline, now + patience_}))) {
        out_of_patience = {};
        Member& member = members_[ended->member];
        if (member.connection.channel == ended->connection.channel) member.silent = false;
        if (ended->login) {
          note_login(*ended);
          continue;
        }
        Result<Value> value = ended->value();
        if (value) return accept(race, *ended, *std::move(value));
        if (const auto refusal = ended->refusal(!security_.user.empty()); change && refusal) {
          return std::unexpected(Error{std::string(*refusal), EPERM});
        }
        note_failure(*ended, value.error());
      }
    }
    if (steady_clock::now() < deadline) return failure("the call was abandoned");
    for (const Attempt& attempt : race.attempts()) drop_channel(attempt);
    // A token names a place in etcd's log. An etcd that was restored to an earlier place does not
    // refuse the token, but holds each call until its log has come that far.
    if (!security_.user.empty()) token_.reset();
    return failure("cannot reach etcd ({})", troubles());
  }

  void keep_watch(const std::function<void()>& alert) override {
    const ChannelPtr& channel = members_[preferred_].connection.channel;
    if (channel && !(watch_ && watch_->is_open_on(channel))) {
      watch_.emplace(channel, key_, token_.value_or(""), patience_, watch_polls_, alert);
    }
  }

 private:
  struct Member {
    Address endpoint;
    NameLookup lookup;
    MemberChannel connection;  // whose channel is null until needed
    size_t addresses = 1;      // behind the endpoint's name
    size_t tries = 0;          // of the present request
    bool silent = false;       // since it was last sent the present request
    SteadyTime ready_at;       // when it may be sent the present request again
    std::string trouble;       // why it has not answered that request

    bool has_untried_address() const { return tries < addresses; }
  };

  // False if nothing could be sent, as when the member's name has not resolved by `limit`.
  bool ask(Race& race, size_t index, SteadyTime limit) {
    Member& member = members_[index];
    const Result<Millis> pause = send(race, index, limit);
    if (!pause) member.trouble = pause.error().message;
    member.ready_at = steady_clock::now() + pause.value_or(patience_);
    return pause.has_value();
  }

  // Returns how long to leave the member alone.
  Result<Millis> send(Race& race, size_t index, SteadyTime limit) {
    Member& member = members_[index];
    // One name may stand for several members, and so may one address of a load balancer. So a
    // request that is repeated goes on a new connection, to the name's next address.
    if (!member.connection.channel || member.silent)
      EBB_TRY(connect_to_next_address(member, limit));
    ++member.tries;
    member.silent = true;
    if (token_) {
      race.enter(index, member.connection, *token_);
    } else {
      const std::string password = EBB_TRY(present_password(security_));
      race.log_in(index, member.connection, security_.user, password);
    }
    if (member.has_untried_address()) return patience_;
    return token_ ? kPatiencesBeforeRepeat * patience_ : kLoginInterval;
  }

  Status connect_to_next_address(Member& member, SteadyTime limit) {
    const std::vector<std::string> targets = EBB_TRY(member.lookup.targets(limit));
    const auto after = std::ranges::upper_bound(targets, member.connection.target);
    const std::string& target = after == targets.end() ? targets.front() : *after;
    ChannelPtr channel = EBB_TRY(open_channel(target, member.endpoint.host, security_));
    member.connection = {target, std::move(channel)};
    member.addresses = targets.size();
    return {};
  }

  void note_login(const Attempt& attempt) {
    Member& member = members_[attempt.member];
    // Until its operator turns authentication on, etcd wants no token.
    if (attempt.status.ok() || attempt.status.error_message().contains("is not enabled")) {
      token_ = attempt.login_response.token();
      member.ready_at = {};
      member.connection = attempt.connection;
      member.silent = false;
      preferred_ = attempt.member;
    } else if (attempt.status.error_code() == grpc::INVALID_ARGUMENT) {
      member.trouble = attempt.status.error_message();
    } else {
      note_failure(attempt, Error{attempt.status.error_message()});
    }
  }

  // The next channel resolves the name again and makes a new connection.
  void drop_channel(const Attempt& attempt) {
    ChannelPtr& channel = members_[attempt.member].connection.channel;
    if (channel == attempt.connection.channel) channel.reset();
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
    if (!attempt.lacked_login()) {
      if (member.has_untried_address()) member.ready_at = {};
      return drop_channel(attempt);
    }
    if (security_.user.empty()) return;
    if (token_ == attempt.token) token_.reset();
    // A user without the permission would log in again and again.
    if (attempt.status.error_code() == grpc::PERMISSION_DENIED) member.ready_at += kLoginInterval;
  }

  Answer accept(const Race& race, const Attempt& winner, Value value) {
    for (const Attempt& overtaken : race.attempts()) {
      if (&overtaken == &winner) break;
      if (overtaken.member != winner.member) drop_channel(overtaken);
    }
    preferred_ = winner.member;
    members_[preferred_].connection = winner.connection;
    const uint64_t cluster_id = winner.response.header().cluster_id();
    if (std::exchange(cluster_id_, cluster_id).value_or(cluster_id) != cluster_id) {
      log_warning(
          "etcd at {} is not the cluster that answered before. Unless etcd was restored or "
          "replaced, check that all endpoints belong to one cluster",
          members_[preferred_].endpoint.text());
    }
    return {.changed = winner.response.succeeded(),
            .repeated = race.repeated(),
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
  bool watch_polls_;
  EtcdSecurity security_;
  std::optional<std::string> token_;  // unset while a login is due; empty if none is needed
  std::vector<Member> members_;
  size_t preferred_ = 0;
  std::optional<uint64_t> cluster_id_;
  std::optional<WatchStream> watch_;
};

}  // namespace

std::unique_ptr<Cluster> Cluster::create(const std::vector<Address>& endpoints,
                                         const ClientOptions& options) {
  return std::make_unique<GrpcCluster>(endpoints, options);
}

}  // namespace ebb::replication::etcd
