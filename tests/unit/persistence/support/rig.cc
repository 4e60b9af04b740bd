#include "tests/unit/persistence/support/rig.h"

#include <cerrno>

#include "persistence/common/logging.h"

namespace ebb {

std::unexpected<Error> disk_error() {
  return std::unexpected(Error{"injected disk error", EIO});
}

Rig::Rig(std::unique_ptr<MemoryFileSystem> disk)
    : files(std::move(disk)),
      options{.folder = "/data",
              .append_only = true,
              .tuning = {.fsync = FsyncPolicy::kAlways},
              .import_id = 0x1d,
              .commit_timeout = std::chrono::minutes(1),
              .sync_interval = Millis(1),
              .retry_interval = Millis(1)} {
  set_log_level(LogLevel::kNothing);
}

Rig::~Rig() {
  kill();
}

Result<LoadReport> Rig::start() {
  kill();
  ++options.import_id;
  store = EBB_TRY(Store::open(*files, clock, options));
  store->observe([this] {
    const std::lock_guard lock(mutex_);
    news_.notify_all();
  });
  LoadReport report = EBB_TRY(store->load(data));
  store->set_committed(report.history.end().offset);
  return report;
}

Result<LoadReport> Rig::restart_after(Crash crash) {
  auto image = files->after(crash);
  kill();
  files = std::move(image);
  return start();
}

BatchPtr Rig::append(std::string_view value, std::optional<Epoch> epoch) {
  BatchPtr batch = enqueue(value, epoch);
  store->write_soon();
  return batch;
}

BatchPtr Rig::enqueue(std::string_view value, std::optional<Epoch> epoch) {
  BatchPtr batch = data.write(value, epoch);
  store->enqueue(batch);
  store->set_committed(batch->end().offset);
  return batch;
}

BatchPtr Rig::write(std::string_view value, std::optional<Epoch> epoch) {
  BatchPtr batch = append(value, epoch);
  wait_for([&](const LogProgress& progress) { return progress.stored >= batch->end().offset; });
  return batch;
}

LogProgress Rig::wait_for(const std::function<bool(const LogProgress&)>& condition) {
  std::unique_lock lock(mutex_);
  while (true) {
    LogProgress progress = store->progress();
    if (condition(progress)) return progress;
    if (news_.wait_for(lock, std::chrono::seconds(30)) == std::cv_status::timeout) {
      ADD_FAILURE() << "the store announced nothing; " << progress.failure.value_or("no failure");
      return progress;
    }
  }
}

Result<std::unique_ptr<IncomingSnapshot>> Rig::receive_from(Rig& primary) {
  const auto outgoing = must(primary.store->send_snapshot());
  EXPECT_OK(outgoing->produce(primary.data, {}));
  const BatchPtr following = primary.write("spooled");
  auto incoming = EBB_TRY(store->receive_snapshot());
  EBB_TRY(incoming->spool(following));
  uint64_t position = 0;
  for (std::string piece; !(piece = must(outgoing->read(position, 100, {}))).empty();) {
    EBB_TRY(incoming->write(piece));
    position += piece.size();
  }
  EBB_TRY(incoming->finish());
  return incoming;
}

void Gate::pass() {
  std::unique_lock lock(mutex_);
  arrived_ = true;
  changed_.notify_all();
  changed_.wait(lock, [&] { return open_; });
}

void Gate::wait_for_arrival() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return arrived_; });
}

void Gate::open() {
  const std::lock_guard lock(mutex_);
  open_ = true;
  changed_.notify_all();
}

}  // namespace ebb
