#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <string>

#include "replication/api/host.h"
#include "replication/api/options.h"
#include "replication/redis/bookmarks.h"
#include "replication/redis/connection.h"
#include "replication/redis/mailbox.h"
#include "replication/redis/snapshot.h"

namespace ebb::replication {

// The state that outlasts a link to a Redis, so that the next link can resume.
struct RedisMemory {
  Bookmarks bookmarks;
  std::atomic<uint64_t> downloaded_bytes = 0;

  // The rest belongs to the links' thread.
  std::string replication_id;  // of the stream that the bookmarks refer to; empty not to resume
  // Where the log ended when the core last turned down a snapshot of another history.
  std::optional<LogPosition> guarded;
};

// One connection to a Redis. To Redis it is a replica, and to the core it is a primary, whose
// snapshot is Redis's and whose batches are Redis's commands.
class RedisLink {
 public:
  struct Parts {
    Host& host;
    const Clock& clock;
    RedisMemory& memory;
    LinkMailbox& mailbox;
    std::function<void(Message)> tell_core;
    std::function<Result<FilePtr>()> make_file;
    Address redis;
    Address announced;
    Tuning tuning;
    LogHistory history;  // this node's
    uint32_t random;
  };

  RedisLink(Parts parts, RedisChannel& channel);

  // Runs until the link fails. An error that is `unsupported` would only happen again.
  [[nodiscard]] Status run();

 private:
  // Redis's answer to PSYNC.
  struct Offer {
    std::string replication_id;
    RedisPlace place;
    bool resumes = false;
  };

  Result<std::string> call(std::initializer_list<std::string_view> words);
  Status introduce();
  Result<Offer> request_stream(std::optional<RedisPlace> from);
  Result<Start> welcome(LogHistory history, Offset earliest);
  bool continues_log(const Offer& offer) const;
  Epoch next_epoch(const Offer& offer) const;

  Status resume(const Offer& offer);
  Status sync(std::optional<Offer> offer);
  Result<RedisSnapshot> fetch_snapshot();
  Status pass_snapshot(const RedisSnapshot& snapshot, const LogHistory& history);
  Status stream(LogPosition end, RedisPlace place);

  Status acknowledge();
  void reassure_core();
  // While this node is the slow one, keeps both ends from taking the other for dead.
  Status keep_alive();

  Parts parts_;
  RedisMemory& memory_;
  RedisConnection redis_;
  uint64_t acknowledged_ = 0;  // these two are Redis's offsets
  uint64_t awaited_ = 0;
  SteadyTime acknowledged_at_;
  SteadyTime reassured_at_;
};

}  // namespace ebb::replication
