#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "persistence/dataset/dataset.h"
#include "server/engine/batch_applier.h"
#include "server/keyspace/entry_buffer.h"
#include "server/keyspace/keyspace.h"
#include "server/keyspace/value.h"

namespace ebb {

class Inbox;
class SnapshotProducer;

// Brings data in from files or a primary. The caller's thread decodes and queues; the engine builds
// entries and applies batches between its turns, so clients are answered meanwhile.
class DataLoader final : public LoadTarget {
 public:
  DataLoader(const Services& services, Inbox& inbox, SnapshotProducer& snapshots);

  void begin_load() override;
  Status begin(const EntryHeader& header) override;
  Status add(const Element& element) override;
  Status end() override;
  Status start_log(LogPosition position, UnixTime time) override;
  Status apply(BatchPtr batch) override;
  Status end_load() override;

 private:
  // Puts the entries that it builds into the keyspace.
  class Inserter final : public EntryBuilder {
   public:
    explicit Inserter(Keyspace& keyspace) : EntryBuilder(keyspace.limits()), keyspace_(keyspace) {}
    Status begin(const EntryHeader& header) override;
    Status end() override;

   private:
    Keyspace& keyspace_;
    uint32_t database_ = 0;
  };

  Status send_if_full();
  Status send();
  Status status();
  void note(const Status& status);

  const Services& services_;
  Inbox& inbox_;
  SnapshotProducer& snapshots_;
  std::unique_ptr<EntryBuffer> buffer_;  // the caller's

  // The engine's.
  Inserter inserter_;
  BatchApplier applier_;
  LogPosition reloaded_;  // where the data stands while a primary, whose log stays put, reloads it

  std::mutex mutex_;
  Status status_;  // once it has failed, all is ignored until the next `begin_load`
};

}  // namespace ebb
