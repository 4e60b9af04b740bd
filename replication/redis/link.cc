#include "replication/redis/link.h"

#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "persistence/common/checksum.h"
#include "persistence/common/errors.h"
#include "persistence/common/logging.h"

namespace ebb::replication {
namespace {

constexpr Millis kHeartbeatInterval{100};

// The upper half of an epoch's id names the Redis history that it copies, so that this is known
// after a restart. The lower half is random, since no two nodes cut that history into the same
// batches.
uint64_t history_tag(std::string_view replication_id) {
  return crc32c(replication_id);
}

Result<LogHistory> history_with_snapshot(const LogHistory& before, Epoch epoch) {
  std::vector<EpochStart> epochs = before.epochs();
  if (epochs.size() == LogHistory::kMaxEpochs) epochs.erase(epochs.begin());
  epochs.push_back({epoch, before.end().offset});
  // The snapshot takes up offsets that no file holds, so that no replica can resume across it, and
  // enough of them not to pass for an epoch without data.
  constexpr uint64_t kSnapshotOffsets = 100;
  static_assert(kSnapshotOffsets > 2 * kEpochOpeningPayload.size());
  return LogHistory::from_parts(std::move(epochs), before.end().offset + kSnapshotOffsets);
}

}  // namespace

RedisLink::RedisLink(Parts parts, RedisChannel& channel)
    : parts_(std::move(parts)),
      memory_(parts_.memory),
      redis_(channel, [this] { reassure_core(); }) {}

Status RedisLink::run() {
  memory_.downloaded_bytes = 0;
  EBB_TRY(redis_.open(parts_.redis));
  EBB_TRY(introduce());
  // Every PSYNC that cannot resume makes Redis fork, so it is not sent just to be refused again.
  if (memory_.guarded == parts_.history.end()) return sync(std::nullopt);
  const std::optional<RedisPlace> place = memory_.bookmarks.rewind(parts_.history.end());
  const Offer offer =
      EBB_TRY(request_stream(memory_.replication_id.empty() ? std::nullopt : place));
  return offer.resumes ? resume(offer) : sync(offer);
}

Result<std::string> RedisLink::call(std::initializer_list<std::string_view> words) {
  EBB_TRY(redis_.send(words));
  return redis_.read_line();
}

Status RedisLink::introduce() {
  const Tuning& tuning = parts_.tuning;
  if (!tuning.password.empty()) {
    const std::string user = tuning.user.empty() ? "default" : tuning.user;
    if (EBB_TRY(call({"AUTH", user, tuning.password})).starts_with("-WRONGPASS")) {
      return failure("it refuses masteruser and masterauth");
    }
  }
  // Errors in reply to these are ignored: all are optional, and a real obstacle also fails the
  // PSYNC.
  const Address& own = parts_.announced;
  EBB_TRY(call({"REPLCONF", "listening-port", std::to_string(own.port)}));
  if (!own.host.empty()) EBB_TRY(call({"REPLCONF", "ip-address", own.host}));
  EBB_TRY(call({"REPLCONF", "capa", "eof", "capa", "psync2"}));
  return {};
}

Result<RedisLink::Offer> RedisLink::request_stream(std::optional<RedisPlace> from) {
  const std::string answer =
      EBB_TRY(from ? call({"PSYNC", memory_.replication_id, std::to_string(from->offset + 1)})
                   : call({"PSYNC", "?", "-1"}));
  const std::vector<std::string> words = absl::StrSplit(answer, ' ');
  if (from && words[0] == "+CONTINUE") {
    return Offer{words.size() > 1 ? words[1] : memory_.replication_id, *from, true};
  }
  uint64_t offset = 0;
  if (words.size() != 3 || words[0] != "+FULLRESYNC" || !absl::SimpleAtoi(words[2], &offset)) {
    return failure("it is a Redis, and answered PSYNC with {}", answer);
  }
  return Offer{words[1], {.offset = offset}};
}

Result<Start> RedisLink::welcome(LogHistory history, Offset earliest) {
  parts_.tell_core(Welcome{std::move(history), earliest});
  parts_.tell_core(Urgency{true});  // within a process, an acknowledgement costs next to nothing
  while (!parts_.mailbox.start()) {
    EBB_TRY(parts_.mailbox.wait());
    reassure_core();
  }
  return *parts_.mailbox.start();
}

bool RedisLink::continues_log(const Offer& offer) const {
  return parts_.history.end().epoch.id >> 32 == history_tag(offer.replication_id);
}

Epoch RedisLink::next_epoch(const Offer& offer) const {
  return {.counter = parts_.history.end().epoch.counter + 1,
          .id = history_tag(offer.replication_id) << 32 | parts_.random};
}

Status RedisLink::resume(const Offer& offer) {
  memory_.replication_id = offer.replication_id;
  const LogPosition end = parts_.history.end();
  if (!EBB_TRY(welcome(parts_.history, end.offset)).from) {
    return unsupported("what it sent could not be applied");
  }
  log_info("The Redis at {} resumes from its offset {}", parts_.redis.text(), offer.place.offset);
  const auto opening = std::make_shared<const Batch>(
      next_epoch(offer), end.offset, parts_.clock.wall(), std::string(kEpochOpeningPayload));
  memory_.bookmarks.add(opening->end(), offer.place);
  parts_.tell_core(Append{opening});
  return stream(opening->end(), offer.place);
}

Status RedisLink::sync(std::optional<Offer> offer) {
  // The core's wipe guard judges by the history that it is shown.
  const LogHistory shared = offer && continues_log(*offer) ? parts_.history : LogHistory();
  if (shared.empty()) memory_.guarded = parts_.history.end();
  EBB_TRY(welcome(shared, shared.end().offset + 1));
  memory_.guarded.reset();
  if (!offer) offer = EBB_TRY(request_stream(std::nullopt));

  const LogHistory history = EBB_TRY(history_with_snapshot(shared, next_epoch(*offer)));
  {
    const RedisSnapshot snapshot = EBB_TRY(fetch_snapshot());
    offer->place.database = EBB_TRY(snapshot.stream_database());
    memory_.bookmarks.clear();
    EBB_TRY(pass_snapshot(snapshot, history));
  }
  memory_.replication_id = offer->replication_id;
  memory_.bookmarks.add(history.end(), offer->place);
  return stream(history.end(), offer->place);
}

Result<RedisSnapshot> RedisLink::fetch_snapshot() {
  log_info("{} is a Redis; receiving its snapshot", parts_.redis.text());
  RedisSnapshot snapshot =
      EBB_TRY(RedisSnapshot::download(redis_, EBB_TRY(parts_.make_file()), [this](uint64_t bytes) {
        memory_.downloaded_bytes += bytes;
        return Status();
      }));
  const Status checked = snapshot.check(parts_.host.database_count(), [this](uint64_t) {
    return parts_.mailbox.hung_up() ? cancelled("this node hung up") : keep_alive();
  });
  if (checked) return snapshot;
  if (!is_damage(checked.error()) && checked.error().system_code != ENOTSUP) {
    return std::unexpected(checked.error());
  }
  return unsupported("its snapshot cannot be loaded: {}", checked.error().message);
}

Status RedisLink::pass_snapshot(const RedisSnapshot& snapshot, const LogHistory& history) {
  const UnixTime time = parts_.clock.wall();
  parts_.tell_core(SnapshotStart{history.end(), time});
  uint64_t passed = 0;
  EBB_TRY(snapshot.relabel(history, time, [&](std::string chunk) -> Status {
    passed += chunk.size();
    parts_.tell_core(SnapshotChunk{std::move(chunk)});
    while (passed >= parts_.mailbox.acknowledged().snapshot_bytes + parts_.tuning.window_bytes) {
      EBB_TRY(parts_.mailbox.wait());
      EBB_TRY(keep_alive());
    }
    return keep_alive();
  }));
  parts_.tell_core(SnapshotChunk{});
  return {};
}

Status RedisLink::stream(LogPosition end, RedisPlace place) {
  const auto translator = parts_.host.redis_translator(place.database);
  const Offset start = end.offset;
  while (true) {
    Translation next = translator->translate(redis_.input());
    redis_.consume(redis_.input().size());
    place = {place.offset + next.stream_bytes, next.database};
    if (next.wants_acknowledgement) awaited_ = place.offset;
    BatchPtr batch;
    if (!next.payload.empty()) {
      batch = std::make_shared<const Batch>(end.epoch, end.offset, parts_.clock.wall(),
                                            std::move(next.payload));
      end = batch->end();
    }
    memory_.bookmarks.add(end, place);
    if (batch) parts_.tell_core(Append{std::move(batch)});
    if (!next.obstacle) {
      return unsupported("after its offset {}, {}", place.offset, next.obstacle.error().message);
    }
    EBB_TRY(acknowledge());
    while (end.offset >=
           std::max(start, parts_.mailbox.acknowledged().taken) + parts_.tuning.window_bytes) {
      EBB_TRY(parts_.mailbox.wait());
      EBB_TRY(keep_alive());
    }
    EBB_TRY(redis_.receive());
  }
}

// Redis is told only of what is in this node's log, which is what a promotion keeps.
Status RedisLink::acknowledge() {
  const Acknowledgement progress = parts_.mailbox.acknowledged();
  const uint64_t written = progress.online ? memory_.bookmarks.redis_offset(progress.taken) : 0;
  const uint64_t synced = progress.online ? memory_.bookmarks.redis_offset(progress.synced) : 0;
  const SteadyTime now = parts_.clock.steady();
  const bool urgent = acknowledged_ < awaited_ && written > acknowledged_;
  if (!urgent && now < acknowledged_at_ + kHeartbeatInterval) return {};
  acknowledged_ = written;
  acknowledged_at_ = now;
  return redis_.send({"REPLCONF", "ACK", std::to_string(written), "FACK", std::to_string(synced)});
}

void RedisLink::reassure_core() {
  const SteadyTime now = parts_.clock.steady();
  if (now < reassured_at_ + kHeartbeatInterval) return;
  reassured_at_ = now;
  parts_.tell_core(Keepalive{});
}

Status RedisLink::keep_alive() {
  reassure_core();
  return acknowledge();
}

}  // namespace ebb::replication
