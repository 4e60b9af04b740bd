#include "server/engine/data_loader.h"

#include <utility>

#include "persistence/base/errors.h"
#include "persistence/base/logging.h"
#include "server/clients/waits.h"
#include "server/dispatch/dispatcher.h"
#include "server/engine/inbox.h"
#include "server/engine/snapshot_producer.h"
#include "server/replicating/log_writer.h"
#include "server/scripting/scripting.h"
#include "server/storage/storage_service.h"

namespace ebb {
namespace {

constexpr size_t kLoadBufferBytes = size_t{256} << 10;
constexpr size_t kLoadBufferSlack = size_t{16} << 10;
constexpr size_t kEntriesPerInsertion = 16;

std::unexpected<Error> engine_stopped() {
  return cancelled("the server is shutting down");
}

}  // namespace

Status DataLoader::Inserter::begin(const EntryHeader& header) {
  database_ = header.database;
  return EntryBuilder::begin(header);
}

Status DataLoader::Inserter::end() {
  EBB_TRY(EntryBuilder::end());
  OwnedEntry entry = take();
  if (!entry) return {};
  if (database_ < keyspace_.database_count()) {
    const HashTable<Entry>& table = keyspace_.database(database_).table();
    table.prefetch_slots(table.hash(entry->key()));
  }
  waiting_.emplace_back(database_, std::move(entry));
  return waiting_.size() < kEntriesPerInsertion ? Status() : flush();
}

Status DataLoader::Inserter::flush() {
  Status status;
  for (auto& [database, entry] : waiting_) {
    if (status) status = keyspace_.load(database, std::move(entry));
  }
  waiting_.clear();
  return status;
}

DataLoader::DataLoader(const Services& services, Inbox& inbox, SnapshotProducer& snapshots)
    : services_(services),
      inbox_(inbox),
      snapshots_(snapshots),
      inserter_(services.keyspace),
      applier_(services) {}

void DataLoader::begin_load() {
  buffer_ = std::make_unique<EntryBuffer>(kLoadBufferBytes);
  inbox_.call([this] {
    services_.log.set_loading(true);
    services_.dispatcher.admission().refresh();
    snapshots_.cancel("the data is being replaced");
    services_.keyspace.flush_all();
    services_.scripting.functions().clear();
    const std::lock_guard lock(mutex_);
    status_ = {};
  });
}

Status DataLoader::begin(const EntryHeader& header) {
  return buffer_->begin(header);
}

Status DataLoader::add(const Element& element) {
  EBB_TRY(buffer_->add(element));
  return send_if_full();
}

Status DataLoader::end() {
  EBB_TRY(buffer_->end());
  return send_if_full();
}

Status DataLoader::library(std::string_view source) {
  auto job = [this, copy = std::string(source)] {
    if (!status()) return true;
    const Status added = services_.scripting.functions().add(
        {&copy, 1}, FunctionStore::Policy::kAppend, FunctionStore::Sender::kLogOrFile);
    if (!added) note(with_context("a function library cannot be loaded", added.error()));
    return true;
  };
  return inbox_.push_bounded(std::move(job), source.size()) ? status() : engine_stopped();
}

Status DataLoader::start_log(LogPosition position, UnixTime time) {
  EBB_TRY(send());
  inbox_.push([this, position, time] {
    reloaded_ = position;
    if (!services_.log.leading()) services_.log.start_at(position, time);
  });
  return {};
}

Status DataLoader::apply(BatchPtr batch) {
  const size_t bytes = batch->payload.size();
  auto job = [this, batch = std::move(batch)] { return try_apply(*batch); };
  return inbox_.push_bounded(std::move(job), bytes) ? status() : engine_stopped();
}

void DataLoader::apply_then(std::vector<BatchPtr> batches, std::function<void(Status)> done) {
  for (BatchPtr& batch : batches) {
    inbox_.push_job([this, batch = std::move(batch)] { return try_apply(*batch); });
  }
  inbox_.push([this, done = std::move(done)] { done(status()); });
}

bool DataLoader::try_apply(const Batch& batch) {
  if (!status()) return true;
  if (applier_.must_wait(batch)) return false;
  const bool reloading = services_.log.leading() && services_.log.loading();
  note(reloading ? applier_.execute(batch) : applier_.apply(batch));
  reloaded_ = batch.end();
  return true;
}

Status DataLoader::end_load() {
  EBB_TRY(send());
  buffer_.reset();
  const bool ran = inbox_.call([this] {
    if (status() && services_.log.leading() && reloaded_ != services_.log.end()) {
      note(failure("the files do not reach the end of the log"));
    }
    if (!status()) return;
    services_.log.set_loading(false);
    services_.storage.loaded();
    services_.dispatcher.admission().refresh();
    services_.waits.retry_parked();
  });
  return ran ? status() : engine_stopped();
}

Status DataLoader::send_if_full() {
  return buffer_->size() < kLoadBufferBytes - kLoadBufferSlack ? Status() : send();
}

Status DataLoader::send() {
  if (!buffer_ || buffer_->size() == 0) return status();
  auto full = std::exchange(buffer_, std::make_unique<EntryBuffer>(kLoadBufferBytes));
  const size_t bytes = full->memory_bytes();
  auto job = [this, full = std::move(full)] {
    if (status()) note(full->replay(inserter_));
    note(inserter_.flush());
    return true;
  };
  return inbox_.push_bounded(std::move(job), bytes) ? status() : engine_stopped();
}

Status DataLoader::status() {
  const std::lock_guard lock(mutex_);
  return status_;
}

// Data that was applied in part stands at no position in the log, so nobody may see or save it.
void DataLoader::note(const Status& status) {
  if (status) return;
  if (!services_.log.loading()) {
    log_error("Hiding the data until it is loaded again: {}", status.error().message);
    services_.log.set_loading(true);
  }
  const std::lock_guard lock(mutex_);
  status_ = status;
}

}  // namespace ebb
