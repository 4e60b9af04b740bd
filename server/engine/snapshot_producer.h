#pragma once

#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>

#include "persistence/dataset/dataset.h"

namespace ebb {

class EventLoop;
class ExpiryCycle;
class Inbox;
class NodeRole;
class SnapshotChannel;
class SnapshotWalk;
class Waits;
struct DataSet;

// Runs snapshots, one at a time, for whichever thread asks.
//
// A primary first expires, with the DELs logged, all that was due when the snapshot was asked for.
// Leaving such keys out silently would strand them on a replica that never saw their DEL.
class SnapshotProducer final : public SnapshotSource {
 public:
  struct Parts {
    EventLoop& loop;
    Inbox& inbox;
    DataSet& data;
    NodeRole& role;
    ExpiryCycle& expiry;
    Waits& waits;
  };

  explicit SnapshotProducer(const Parts& parts);
  ~SnapshotProducer() override;

  Status produce(SnapshotSink& sink, std::stop_token stop) override;

  // These two are for the engine.

  // Fails the snapshot that is under way, if any.
  void cancel(std::string_view reason);
  // Also fails every later one.
  void close();

 private:
  void begin();
  void wake();
  void step();
  void start_walk();
  void finish();

  const Parts parts_;
  std::atomic<bool> step_posted_ = false;

  std::mutex mutex_;
  std::condition_variable_any turn_free_;
  std::shared_ptr<SnapshotChannel> turn_;  // from `produce` until the walk is done
  bool closed_ = false;

  // Engine thread only.
  std::shared_ptr<SnapshotChannel> channel_;
  UnixTime requested_;
  std::unique_ptr<SnapshotWalk> walk_;
};

}  // namespace ebb
