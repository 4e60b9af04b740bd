#include "server/engine/data_loader.h"

#include <utility>

#include "persistence/common/errors.h"
#include "persistence/common/logging.h"
#include "server/clients/waits.h"
#include "server/dispatch/node_role.h"
#include "server/engine/batch_applier.h"
#include "server/engine/data_set.h"
#include "server/engine/inbox.h"
#include "server/engine/snapshot_producer.h"
#include "server/saving/storage_service.h"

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

DataLoader::DataLoader(const Parts& parts) : parts_(parts), inserter_(parts.data.keyspace) {}

void DataLoader::begin_load() {
  buffer_ = std::make_unique<EntryBuffer>(kLoadBufferBytes);
  parts_.inbox.call([this] {
    parts_.data.log.set_loading(true);
    parts_.role.refresh();
    parts_.snapshots.cancel("the data is being replaced");
    parts_.data.keyspace.flush_all();
    parts_.data.functions.clear();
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
    const Status added = parts_.data.functions.add({&copy, 1}, FunctionStore::Policy::kAppend,
                                                   FunctionStore::Sender::kLogOrFile);
    if (!added) note(with_context("a function library cannot be loaded", added.error()));
    return true;
  };
  return parts_.inbox.push_bounded(std::move(job), source.size()) ? status() : engine_stopped();
}

Status DataLoader::start_log(LogPosition position, UnixTime time) {
  EBB_TRY(send());
  parts_.inbox.push([this, position, time] {
    reloaded_ = position;
    if (!parts_.data.log.leading()) parts_.data.log.start_at(position, time);
  });
  return {};
}

Status DataLoader::apply(BatchPtr batch) {
  const size_t bytes = batch->payload.size();
  auto job = [this, batch = std::move(batch)] { return try_apply(*batch); };
  return parts_.inbox.push_bounded(std::move(job), bytes) ? status() : engine_stopped();
}

void DataLoader::apply_then(std::vector<BatchPtr> batches, std::function<void(Status)> done) {
  for (BatchPtr& batch : batches) {
    parts_.inbox.push_job([this, batch = std::move(batch)] { return try_apply(*batch); });
  }
  parts_.inbox.push([this, done = std::move(done)] { done(status()); });
}

bool DataLoader::try_apply(const Batch& batch) {
  if (!status()) return true;
  if (parts_.applier.must_wait(batch)) return false;
  const bool reloading = parts_.data.log.leading() && parts_.data.log.loading();
  note(reloading ? parts_.applier.execute(batch) : parts_.applier.apply(batch));
  reloaded_ = batch.end();
  return true;
}

Status DataLoader::end_load() {
  EBB_TRY(send());
  buffer_.reset();
  const bool ran = parts_.inbox.call([this] {
    if (status() && parts_.data.log.leading() && reloaded_ != parts_.data.log.end()) {
      note(failure("the files do not reach the end of the log"));
    }
    if (!status()) return;
    parts_.data.log.set_loading(false);
    parts_.storage.loaded();
    parts_.role.refresh();
    parts_.waits.retry_parked();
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
  return parts_.inbox.push_bounded(std::move(job), bytes) ? status() : engine_stopped();
}

Status DataLoader::status() {
  const std::lock_guard lock(mutex_);
  return status_;
}

// Data that was applied in part stands at no position in the log, so nobody may see or save it.
void DataLoader::note(const Status& status) {
  if (status) return;
  if (!parts_.data.log.loading()) {
    log_error("Hiding the data until it is loaded again: {}", status.error().message);
    parts_.data.log.set_loading(true);
  }
  const std::lock_guard lock(mutex_);
  status_ = status;
}

}  // namespace ebb
