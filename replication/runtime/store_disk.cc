#include "replication/runtime/store_disk.h"

#include <utility>

#include "persistence/store/transfer.h"
#include "replication/grpc/framing.h"

namespace ebb::replication {
namespace {

constexpr std::string_view kNoteName = "group";
constexpr size_t kBytesPerRead = 1 << 20;
// Beyond either of these, a reader that is behind falls back on the AOF or on a full sync.
constexpr uint64_t kMostSpilled = uint64_t{8} << 30;
constexpr uint64_t kMostQueuedToSpill = 256 << 20;

}  // namespace

Result<std::optional<GroupNote>> read_group_note(Store& store) {
  const std::optional<std::string> text = EBB_TRY(store.read_note(kNoteName));
  if (!text) return std::nullopt;
  Result<GroupNote> note = parse_note(*text);
  if (!note) {
    return failure("the folder's note '{}' is damaged: {}. Remove it to start without it",
                   kNoteName, note.error().message);
  }
  return *std::move(note);
}

// Its threads end before its snapshot goes.
struct StoreDisk::Outgoing {
  std::unique_ptr<OutgoingSnapshot> snapshot;
  uint64_t position = 0;
  Worker producer;
  Worker reader;
};

StoreDisk::StoreDisk(Stepper& stepper, Store& store, SnapshotSource& snapshots,
                     const std::string& folder, std::string group)
    : stepper_(stepper),
      store_(store),
      snapshots_(snapshots),
      group_(std::move(group)),
      spill_(
          folder.empty() ? "." : folder, [&store] { return store.make_scratch_file(); },
          kMostSpilled) {}

void StoreDisk::stop() {
  for (Worker* worker : {&reader_, &writer_, &note_writer_, &cleaner_}) worker->stop();
  spill_.clear();
  outgoing_.clear();
  incoming_ = {};
  installed_ = {};
}

void StoreDisk::order(Worker& worker, Worker::Task task) {
  stepper_.after_step(
      [&worker, task = std::move(task)]() mutable { worker.post(std::move(task)); });
}

void StoreDisk::cut(LogPosition position, Then<Status> then) {
  stepper_.delegate(
      writer_, [this, position](const auto&) { return store_.cut(position); }, std::move(then));
}

void StoreDisk::write_note(Note note, Then<Status> then) {
  const auto write = [this, note = GroupNote{group_, std::move(note)}](const auto&) {
    return store_.write_note(kNoteName, format_note(note));
  };
  stepper_.delegate(note_writer_, write, std::move(then));
}

void StoreDisk::read_log(Offset from, Then<Result<Batches>> then) {
  stepper_.delegate(
      reader_, [this, from](const auto&) { return read_anywhere(from); }, std::move(then));
}

Result<Batches> StoreDisk::read_anywhere(Offset from) {
  if (Batches spilled = spill_.read(from); !spilled.empty()) return spilled;
  const Incoming synced = installed();
  Result<Batches> batches = from < synced.spooled_end
                                ? synced.snapshot->read_spooled(from, kBytesPerRead)
                                : store_.read(from, kBytesPerRead);
  if (batches && !batches->empty()) return batches;
  if (const std::optional<std::string>& loss = spill_.loss()) {
    return failure("the log at offset {} could not be kept: {}", from.bytes, *loss);
  }
  return batches ? failure("the log at offset {} is no longer kept", from.bytes) : batches;
}

void StoreDisk::spill(BatchPtr batch) {
  if (spill_queued_bytes_ > kMostQueuedToSpill) return;
  spill_queued_bytes_ += batch->payload.size();
  order(reader_, [this, batch = std::move(batch)](const auto&) {
    spill_.add(batch);
    spill_queued_bytes_ -= batch->payload.size();
  });
}

void StoreDisk::drop_spill() {
  order(reader_, [this](const auto&) { spill_.clear(); });
}

void StoreDisk::start_snapshot(LinkId link, Then<Result<SnapshotStart>> then) {
  Outgoing& outgoing = *(outgoing_[link] = std::make_shared<Outgoing>());
  const auto start = [this, &outgoing](const std::stop_token& stop) -> Result<SnapshotStart> {
    outgoing.snapshot = EBB_TRY(store_.send_snapshot());
    outgoing.producer.post([this, &outgoing](const std::stop_token& stop_producing) {
      // The readers are told of a failure too.
      std::ignore = outgoing.snapshot->produce(snapshots_, stop_producing);
    });
    const SnapshotPoint point = EBB_TRY(outgoing.snapshot->point(stop));
    return SnapshotStart{point.position, point.time};
  };
  stepper_.delegate(outgoing.reader, start, std::move(then));
}

void StoreDisk::read_snapshot(LinkId link, Then<Result<std::string>> then) {
  Outgoing& outgoing = *outgoing_.at(link);
  const auto read = [&outgoing](const std::stop_token& stop) {
    Result<std::string> bytes = outgoing.snapshot->read(outgoing.position, kFrameBytes, stop);
    if (bytes) outgoing.position += bytes->size();
    return bytes;
  };
  stepper_.delegate(outgoing.reader, read, std::move(then));
}

void StoreDisk::end_snapshot(LinkId link) {
  auto entry = outgoing_.extract(link);
  if (!entry) return;
  // Its threads are joined elsewhere, as this step may be running on one of them.
  order(cleaner_, [outgoing = std::move(entry.mapped())](const auto&) {
    outgoing->producer.interrupt();
    outgoing->reader.stop();
  });
}

void StoreDisk::begin_incoming() {
  order(writer_, [this](const auto&) {
    incoming_ = [&]() -> Result<Incoming> {
      return Incoming{EBB_TRY(store_.receive_snapshot())};
    }();
  });
}

void StoreDisk::write_incoming(std::string bytes, Then<Status> then) {
  auto write = [this, bytes = std::move(bytes)](const auto&) -> Status {
    return EBB_TRY(incoming_).snapshot->write(bytes);
  };
  stepper_.delegate(writer_, std::move(write), std::move(then));
}

void StoreDisk::spool_incoming(BatchPtr batch, Then<Status> then) {
  const auto spool = [this, batch = std::move(batch)](const auto&) -> Status {
    Status spooled = EBB_TRY(incoming_).snapshot->spool(batch);
    incoming_->spooled_end = batch->end().offset;
    if (!spooled) incoming_ = std::unexpected(spooled.error());
    return spooled;
  };
  stepper_.delegate(writer_, spool, std::move(then));
}

void StoreDisk::discard_incoming() {
  order(writer_, [this](const auto&) { incoming_ = {}; });
}

void StoreDisk::install_incoming(Then<Status> then) {
  const auto install = [this](const auto&) -> Status {
    Incoming incoming = EBB_TRY(std::exchange(incoming_, {}));
    EBB_TRY(incoming.snapshot->finish());
    EBB_TRY(store_.install(*incoming.snapshot));
    const std::lock_guard lock(installed_mutex_);
    std::swap(installed_, incoming);
    return {};
  };
  stepper_.delegate(writer_, install, std::move(then));
}

StoreDisk::Incoming StoreDisk::installed() const {
  const std::lock_guard lock(installed_mutex_);
  return installed_;
}

Status StoreDisk::load_installed(LoadTarget& target, const std::stop_token& stop) {
  Status loaded = installed().snapshot->load(target, stop);
  take_installed({});
  return loaded;
}

void StoreDisk::note_applied(Offset applied) {
  // Closing the files may take a while.
  if (Incoming released = take_installed(applied); released.snapshot) {
    order(cleaner_, [released = std::move(released)](const auto&) {});
  }
}

StoreDisk::Incoming StoreDisk::take_installed(Offset applied) {
  Incoming released;
  const std::lock_guard lock(installed_mutex_);
  if (installed_.snapshot && (applied >= installed_.spooled_end || store_.first_offset())) {
    std::swap(released, installed_);
  }
  return released;
}

}  // namespace ebb::replication
