#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "replication/api/status.h"
#include "replication/core/log/local_data.h"

namespace ebb::replication {

// How a node is to feed its replicas in the present step, which depends on its role.
struct FeedPolicy {
  bool in_group = false;  // batches go out before they are committed, and commits are announced
  bool urgent = false;
  bool serving = false;             // as a primary, so that it may answer barriers
  std::optional<Millis> age;        // as Echo::age
  std::optional<PreciseTime> time;  // as Echo::time
};

struct FeedCounters {
  uint64_t full_syncs = 0;
  uint64_t resumes = 0;
  uint64_t failed_resumes = 0;
  uint64_t bytes = 0;
};

// The sending end of one log link, from the Welcome on.
class Feed : public std::enable_shared_from_this<Feed> {
 public:
  Feed(Context& context, LocalLog& log, const LocalData& data, FeedCounters& counters, LinkId link,
       const Hello& hello);
  // Hangs up.
  ~Feed();

  LinkId link() const { return link_; }
  const Process& replica() const { return replica_; }
  const Acknowledgement& acknowledged() const { return acknowledged_; }
  bool online() const { return acknowledged_.online; }
  SteadyTime heard_at() const { return heard_at_; }
  // As Probe::steps_back.
  bool steps_back() const { return steps_back_; }
  // Whether the replica has been behind for `limit` without storing anything.
  bool stalled(Millis limit) const;
  // The earliest offset that it has yet to send.
  Offset needed() const;
  ReplicaStatus status() const;

  void receive(const Message& message);
  // Fails when the link is to be closed.
  [[nodiscard]] Status advance(const FeedPolicy& policy);

 private:
  Millis lag() const;
  void start(const Start& request);
  void acknowledge(const Acknowledgement& latest);
  void send_snapshot(const FeedPolicy& policy);
  void send_batches(const FeedPolicy& policy);
  void send_commit();
  void answer_barrier(const FeedPolicy& policy);
  void send(Message message) { context_.network.send(link_, std::move(message)); }

  struct Snapshot {
    Offset needed;  // the snapshot will not stand before this
    std::optional<SnapshotStart> start;
    uint64_t bytes_sent = 0;
    bool reading = false;
  };

  Context& context_;
  LocalLog& log_;
  const LocalData& data_;
  FeedCounters& counters_;
  LinkId link_;
  Process replica_;
  bool had_log_;
  bool steps_back_;
  Status fault_;
  SteadyTime heard_at_;
  SteadyTime progressed_at_;
  Offset welcomed_from_;
  bool started_ = false;
  std::optional<Snapshot> snapshot_;
  std::optional<LogReader> reader_;
  Acknowledgement acknowledged_;
  bool urgent_ = false;
  Offset commit_sent_;
  SteadyTime next_frame_at_;
  std::optional<SteadyTime> commit_due_;
  Offset commit_awaited_;  // by a barrier
  std::optional<SteadyTime> probe_;
  SteadyTime fresh_as_of_;  // when the replica last had all, by its own account
  Offset committed_;
  SteadyTime committed_at_;  // when that last grew
  std::optional<uint64_t> barrier_asked_;
  SteadyTime barrier_heard_at_;
  bool sealing_ = false;
  std::optional<BarrierReply> barrier_reply_;
};

}  // namespace ebb::replication
