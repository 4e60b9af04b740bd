#include "server/keyspace/effect_log.h"

#include <array>
#include <utility>

#include "persistence/base/check.h"
#include "server/base/numbers.h"

namespace ebb {
namespace {

// A payload up to this size is copied out, so that the buffer is reused and the batch, which the
// backlog keeps, wastes no room.
constexpr size_t kReusedPayloadBytes = size_t{512} << 10;

}  // namespace

void EffectLog::add(uint32_t database, Arguments command) {
  if (!recording_) return;
  prepare(database);
  encode_request(command, payload_);
}

void EffectLog::add_encoded(uint32_t database, std::string_view command) {
  if (!recording_) return;
  prepare(database);
  payload_ += command;
}

void EffectLog::add_nothing() {
  if (recording_ && payload_.empty()) select(0);
}

void EffectLog::end_transaction() {
  if (--transaction_depth_ > 0) return;
  if (std::exchange(multi_written_, false)) payload_ += "*1\r\n$4\r\nEXEC\r\n";
  if (std::exchange(abandoned_, false)) {
    payload_.resize(transaction_start_);
    database_.reset();
  }
}

std::string EffectLog::take() {
  EBB_CHECK(!multi_written_);
  database_.reset();
  if (payload_.size() > kReusedPayloadBytes) return std::exchange(payload_, {});
  std::string payload = payload_;
  payload_.clear();
  return payload;
}

void EffectLog::prepare(uint32_t database) {
  if (database_ != database) [[unlikely]] {
    select(database);
  }
  if (transaction_depth_ > 0 && !std::exchange(multi_written_, true)) [[unlikely]] {
    payload_ += "*1\r\n$5\r\nMULTI\r\n";
  }
}

void EffectLog::select(uint32_t database) {
  const NumberText number(int64_t{database});
  encode_request(std::array<std::string_view, 2>{"SELECT", number.view()}, payload_);
  database_ = database;
}

}  // namespace ebb
