#include "replication/core/stream/full_sync.h"

#include <utility>

namespace ebb::replication {

FullSync::FullSync(Context& context, LocalData& data, const SnapshotStart& start, Offset must_reach)
    : context_(context),
      data_(data),
      start_(start),
      must_reach_(must_reach),
      received_(start.position.offset),
      spooled_(received_) {
  context_.disk.begin_incoming();
}

FullSync::~FullSync() {
  if (stage_ < Stage::kInstalling) context_.disk.discard_incoming();
}

template <typename OnSuccess>
Then<Status> FullSync::checked(OnSuccess on_success) {
  return [weak = weak_from_this(), on_success](const Status& status) {
    const auto self = weak.lock();
    if (!self || !self->fault_) return;
    self->fault_ = status;
    if (status) on_success(*self);
  };
}

void FullSync::receive(std::string bytes) {
  if (stage_ != Stage::kReceiving) {
    fault_ = failure("the snapshot went on after its end");
  } else if (bytes.empty()) {
    stage_ = Stage::kReceived;
  } else {
    auto then = checked([size = bytes.size()](FullSync& self) { self.bytes_written_ += size; });
    context_.disk.write_incoming(std::move(bytes), std::move(then));
  }
}

void FullSync::receive(BatchPtr batch) {
  if (batch->offset != received_) {
    fault_ = failure("a batch does not follow the one before it");
    return;
  }
  received_ = batch->end().offset;
  if (stage_ >= Stage::kInstalling) return held_.push_back(std::move(batch));
  context_.disk.spool_incoming(std::move(batch),
                               checked([end = received_](FullSync& self) { self.spooled_ = end; }));
}

Status FullSync::advance() {
  if (fault_ && stage_ == Stage::kReceived && received_ >= must_reach_ && data_.idle()) {
    stage_ = Stage::kInstalling;
    data_.install(start_, checked([](FullSync& self) { self.stage_ = Stage::kInstalled; }));
  }
  return fault_;
}

}  // namespace ebb::replication
