#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>

#include "persistence/store/store.h"
#include "replication/grpc/documents.h"
#include "replication/runtime/spill.h"
#include "replication/runtime/stepper.h"

namespace ebb::replication {

// The note that the folder holds, if any. Waits.
Result<std::optional<GroupNote>> read_group_note(Store& store);

// The core's Disk, on a Store. What waits runs on threads chosen so that no slow task holds up an
// unrelated one.
class StoreDisk final : public Disk {
 public:
  // `group` is the name that notes are written under.
  StoreDisk(Stepper& stepper, Store& store, SnapshotSource& snapshots, const std::string& folder,
            std::string group);

  // Ends the threads. No step may run from here on.
  void stop();

  // Runs a whole load of the snapshot that was installed last. Waits.
  [[nodiscard]] Status load_installed(LoadTarget& target, const std::stop_token& stop);
  // From within a step: lets go of that snapshot's files, if the engine no longer needs the batches
  // in them.
  void note_applied(Offset applied);

  // How much has been appended since the last call. The caller, within a step, takes on seeing that
  // the store writes it.
  size_t take_unwritten_bytes() { return std::exchange(unwritten_bytes_, 0); }

  void append(BatchPtr batch) override {
    unwritten_bytes_ += batch->payload.size();
    store_.enqueue(std::move(batch));
  }
  LogProgress progress() const override { return store_.progress(); }
  LogHistory history() const override { return store_.history(); }
  std::optional<Offset> first_offset() const override { return store_.first_offset(); }
  void set_committed(Offset offset) override { store_.set_committed(offset); }
  void cut(LogPosition position, Then<Status> then) override;
  void write_note(Note note, Then<Status> then) override;

  void read_log(Offset from, Then<Result<Batches>> then) override;
  void spill(BatchPtr batch) override;
  void drop_spill() override;

  void start_snapshot(LinkId link, Then<Result<SnapshotStart>> then) override;
  void read_snapshot(LinkId link, Then<Result<std::string>> then) override;
  void end_snapshot(LinkId link) override;

  void begin_incoming() override;
  void write_incoming(std::string bytes, Then<Status> then) override;
  void spool_incoming(BatchPtr batch, Then<Status> then) override;
  void discard_incoming() override;
  void install_incoming(Then<Status> then) override;

 private:
  struct Outgoing;
  struct Incoming {
    std::shared_ptr<IncomingSnapshot> snapshot;
    Offset spooled_end;  // zero if nothing was spooled
  };

  // Runs `task` on `worker`, in order with what is delegated to it.
  void order(Worker& worker, Worker::Task task);
  Result<Batches> read_anywhere(Offset from);
  Incoming installed() const;
  Incoming take_installed(Offset applied);

  Stepper& stepper_;
  Store& store_;
  SnapshotSource& snapshots_;
  std::string group_;

  size_t unwritten_bytes_ = 0;  // the steps'
  Spill spill_;                 // the reader's
  std::atomic<uint64_t> spill_queued_bytes_ = 0;
  Result<Incoming> incoming_;                             // the writer's
  std::map<LinkId, std::shared_ptr<Outgoing>> outgoing_;  // the steps'
  mutable std::mutex installed_mutex_;
  Incoming installed_;

  Worker reader_;
  Worker writer_;
  Worker note_writer_;
  Worker cleaner_;
};

}  // namespace ebb::replication
