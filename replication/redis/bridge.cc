#include "replication/redis/bridge.h"

#include <cerrno>
#include <random>
#include <utility>

#include "replication/grpc/discovery.h"
#include "replication/redis/socket.h"

namespace ebb::replication {
namespace {

// The transport counts its links from one.
constexpr LinkId kRefusedLink{0};

}  // namespace

RedisBridge::RedisBridge(Parts parts, const NodeOptions& options)
    : parts_(std::move(parts)),
      file_path_((options.folder.empty() ? "." : options.folder) + "/temp-redis-sync"),
      tuning_(options.tuning) {}

LinkId RedisBridge::dial(const Address& address, uint16_t grpc_port) {
  if (stopped_by_) {
    const auto refuse = [this, cause = *stopped_by_] { parts_.link_closed(kRefusedLink, cause); };
    parts_.stepper.delegate(worker_, [](const auto&) {}, refuse);
    return kRefusedLink;
  }
  dialled_ = {.link = parts_.transport.dial(address, grpc_port), .address = address};
  return dialled_->link;
}

void RedisBridge::send(LinkId link, Message message) {
  if (dialled_ && dialled_->link == link) {
    if (dialled_->mailbox) return dialled_->mailbox->post(message);
    if (const auto* hello = std::get_if<Hello>(&message)) {
      dialled_->announced = hello->sender.address;
    } else {
      redis_.reset();  // an Ebb has answered
    }
  }
  parts_.transport.send(link, std::move(message));
}

void RedisBridge::hang_up(LinkId link) {
  if (dialled_ && dialled_->link == link) {
    if (dialled_->mailbox) dialled_->mailbox->hang_up();
    dialled_.reset();
  }
  parts_.transport.hang_up(link);
}

bool RedisBridge::continue_as_redis_link(LinkId link, const std::string& cause) {
  if (!dialled_ || dialled_->link != link || cause != kPrimaryIsRedis) return false;
  redis_ = dialled_->address;
  dialled_->mailbox = std::make_shared<LinkMailbox>();
  start_link();
  return true;
}

void RedisBridge::start_link() {
  const LinkId link = dialled_->link;
  const auto tell_core = [this, link](Message message) {
    parts_.stepper.step([&] { parts_.receive(link, std::move(message)); });
  };
  const RedisLink::Parts parts{.host = parts_.host,
                               .clock = parts_.clock,
                               .memory = memory_,
                               .mailbox = *dialled_->mailbox,
                               .tell_core = tell_core,
                               .make_file = [this] { return make_file(); },
                               .redis = dialled_->address,
                               .announced = dialled_->announced,
                               .tuning = tuning_,
                               .history = parts_.store.history(),
                               .random = std::random_device()()};
  const auto run = [parts, mailbox = dialled_->mailbox](const std::stop_token& stop) {
    const std::stop_callback on_stop(stop, [&] { mailbox->hang_up(); });
    RedisSocket socket(*mailbox);
    Error cause = RedisLink(parts, socket).run().error();
    // Resuming would meet the same obstacle, which a later snapshot may no longer hold.
    if (cause.system_code == ENOTSUP) parts.memory.replication_id.clear();
    return cause;
  };
  parts_.stepper.delegate(worker_, run,
                          [this, link](const Error& cause) { end_link(link, cause); });
}

void RedisBridge::end_link(LinkId link, const Error& cause) {
  if (!dialled_ || dialled_->link != link) return;
  if (cause.system_code == ENOTSUP) {
    stopped_by_ = fmt::format(
        "this node has stopped following the Redis: {}. Once that is mended, send REPLICAOF {} {} "
        "to sync again",
        cause.message, dialled_->address.host, dialled_->address.port);
  }
  parts_.link_closed(link, stopped_by_.value_or(cause.message));
}

Result<FilePtr> RedisBridge::make_file() {
  FilePtr file = EBB_TRY(files_->open(file_path_, OpenMode::kCreate));
  EBB_TRY(files_->remove(file_path_));
  return file;
}

void RedisBridge::describe(NodeStatus& status) const {
  if (!redis_ || status.primary != redis_) return;
  status.redis = RedisProgress{};
  if (status.link != LinkState::kSyncing) {
    status.redis = {.received = memory_.bookmarks.redis_offset(status.log_end),
                    .applied = memory_.bookmarks.redis_offset(status.applied)};
  }
  status.sync_bytes_received = memory_.downloaded_bytes;
  if (stopped_by_) status.problem += (status.problem.empty() ? "" : "; ") + *stopped_by_;
}

void RedisBridge::stop() {
  worker_.stop();
}

}  // namespace ebb::replication
