#include "server/keyspace/effect_log.h"

#include <array>
#include <memory>
#include <utility>

#include "persistence/common/check.h"
#include "server/base/numbers.h"
#include "server/protocol/length_line.h"

namespace ebb {
namespace {

// Text up to this size is copied out, so that the buffer is reused and the batch, which the
// backlog keeps, wastes no room.
constexpr size_t kReusedTextBytes = size_t{512} << 10;

void append_length_line(std::string& text, char type, size_t length) {
  std::array<char, kLongestLengthLine> line;
  text.append(line.data(), write_length_line(line.data(), type, static_cast<int64_t>(length)));
}

}  // namespace

void EffectLog::add(uint32_t database, Arguments command) {
  if (!recording_) return;
  prepare(database);
  encode_request(command, text_);
}

void EffectLog::add(uint32_t database, Arguments command, const SharedBytes& value) {
  if (!recording_) return;
  prepare(database);
  append_length_line(text_, '*', command.size());
  for (const std::string_view word : command) {
    append_length_line(text_, '$', word.size());
    if (word.data() == value.view().data() && !word.empty()) {
      shared_values_.push_back(
          {size(), text_.size(), word, std::make_shared<SharedBytes>(value.share())});
      shared_bytes_ += word.size();
    } else {
      text_ += word;
    }
    text_ += "\r\n";
  }
}

void EffectLog::add_encoded(uint32_t database, std::string_view command) {
  if (!recording_) return;
  prepare(database);
  text_ += command;
}

void EffectLog::ensure_batch() {
  if (recording_ && text_.empty()) select(0);
}

void EffectLog::end_transaction() {
  if (--transaction_depth_ > 0) return;
  if (std::exchange(multi_written_, false)) text_ += "*1\r\n$4\r\nEXEC\r\n";
  if (std::exchange(abandoned_, false)) {
    text_.resize(transaction_start_);
    for (; !shared_values_.empty() && shared_values_.back().text_position > text_.size();
         shared_values_.pop_back()) {
      shared_bytes_ -= shared_values_.back().bytes.size();
    }
    database_.reset();
  }
}

Payload EffectLog::take() {
  EBB_CHECK(!multi_written_);
  database_.reset();
  shared_bytes_ = 0;
  Payload payload(text_.size() > kReusedTextBytes ? std::exchange(text_, {}) : text_,
                  std::exchange(shared_values_, {}));
  text_.clear();
  return payload;
}

void EffectLog::prepare(uint32_t database) {
  if (database_ != database) [[unlikely]] {
    select(database);
  }
  if (transaction_depth_ > 0 && !std::exchange(multi_written_, true)) [[unlikely]] {
    text_ += "*1\r\n$5\r\nMULTI\r\n";
  }
}

void EffectLog::select(uint32_t database) {
  const NumberText number(int64_t{database});
  encode_request(std::array<std::string_view, 2>{"SELECT", number.view()}, text_);
  database_ = database;
}

}  // namespace ebb
