#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "persistence/dataset/dataset.h"
#include "server/keyspace/entry_buffer.h"
#include "server/keyspace/keyspace.h"
#include "server/keyspace/value.h"

namespace ebb {

class BatchApplier;
class Inbox;
class NodeRole;
class SnapshotProducer;
class StorageService;
class Waits;
struct DataSet;

// Brings data in from files or a primary. The caller's thread decodes and queues; the engine builds
// entries and applies batches between its turns, so clients are answered meanwhile.
class DataLoader final : public LoadTarget {
 public:
  struct Parts {
    DataSet& data;
    NodeRole& role;
    BatchApplier& applier;
    SnapshotProducer& snapshots;
    StorageService& storage;
    Inbox& inbox;
    Waits& waits;
  };

  explicit DataLoader(const Parts& parts);

  void begin_load() override;
  Status begin(const EntryHeader& header) override;
  Status add(const Element& element) override;
  Status end() override;
  Status library(std::string_view source) override;
  Status start_log(LogPosition position, UnixTime time) override;
  Status apply(BatchPtr batch) override;
  Status end_load() override;

  // As `apply` for each, without waiting. The caller bounds their size. `done` runs on the engine.
  void apply_then(std::vector<BatchPtr> batches, std::function<void(Status)> done);

 private:
  // Returns false if it must wait for a snapshot.
  bool try_apply(const Batch& batch);
  // Puts the entries that it builds into the keyspace, a few at a time, so that the cache misses
  // of their slots overlap.
  class Inserter final : public EntryBuilder {
   public:
    explicit Inserter(Keyspace& keyspace) : EntryBuilder(keyspace.limits()), keyspace_(keyspace) {}
    Status begin(const EntryHeader& header) override;
    Status end() override;
    // Inserts those that are waiting. After a failure none is left.
    Status flush();

   private:
    Keyspace& keyspace_;
    uint32_t database_ = 0;
    std::vector<std::pair<uint32_t, OwnedEntry>> waiting_;
  };

  Status send_if_full();
  Status send();
  Status status();
  void note(const Status& status);

  const Parts parts_;
  std::unique_ptr<EntryBuffer> buffer_;  // used only by the loading thread

  // Only the engine thread uses these.
  Inserter inserter_;
  LogPosition reloaded_;  // where the data stands while a primary, whose log stays put, reloads it

  std::mutex mutex_;
  Status status_;  // once it has failed, all is ignored until the next `begin_load`
};

}  // namespace ebb
