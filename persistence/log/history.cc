#include "persistence/log/history.h"

#include <algorithm>
#include <utility>

#include "persistence/common/check.h"
#include "persistence/common/word_reader.h"
#include "persistence/log/plausible.h"

namespace ebb {
namespace {

Offset end_of_epoch(const LogHistory& history, size_t index) {
  return index + 1 < history.epochs().size() ? history.epochs()[index + 1].offset
                                             : history.end().offset;
}

}  // namespace

Result<LogHistory> LogHistory::from_parts(std::vector<EpochStart> epochs, Offset end) {
  if (epochs.size() > kMaxEpochs) {
    return failure("a log history has {} epochs, more than {}", epochs.size(), kMaxEpochs);
  }
  const auto out_of_order = [](const EpochStart& earlier, const EpochStart& later) {
    return earlier.offset >= later.offset || earlier.epoch.counter >= later.epoch.counter;
  };
  if (std::ranges::adjacent_find(epochs, out_of_order) != epochs.end()) {
    return failure("the epochs of a log history are out of order");
  }
  if (epochs.empty() ? end != Offset{} : end <= epochs.back().offset) {
    return failure("a log history ends at offset {}, outside its last epoch", end.bytes);
  }
  if (!epochs.empty() && !is_plausible(LogPosition{epochs.back().epoch, end})) {
    return failure("a log history's position is out of range");
  }
  LogHistory history;
  history.epochs_ = std::move(epochs);
  history.end_ = end;
  return history;
}

Result<LogHistory> LogHistory::parse(std::string_view text) {
  WordReader words(text);
  const Offset end{words.decimal()};
  std::vector<EpochStart> epochs;
  while (words.ok() && !words.done() && epochs.size() <= kMaxEpochs) {
    epochs.push_back({{words.decimal(), words.hexadecimal()}, {words.decimal()}});
  }
  if (!words.ok()) return failure("a log history is malformed");
  return from_parts(std::move(epochs), end);
}

std::string LogHistory::to_string() const {
  std::string text = std::to_string(end_.bytes);
  for (const auto& [epoch, offset] : epochs_) {
    text += fmt::format(" {} {:x} {}", epoch.counter, epoch.id, offset.bytes);
  }
  return text;
}

std::optional<LogPosition> LogHistory::position_at(Offset offset) const {
  if (offset == Offset{}) return LogPosition{};
  const auto later = std::ranges::lower_bound(epochs_, offset, {}, &EpochStart::offset);
  if (offset > end_ || later == epochs_.begin()) return std::nullopt;
  return LogPosition{std::prev(later)->epoch, offset};
}

bool LogHistory::accepts(const Batch& batch) const {
  if (batch.offset != end_ || batch.end().offset <= end_) return false;
  return empty() || batch.epoch == end().epoch || batch.epoch.counter > end().epoch.counter;
}

void LogHistory::extend(const Batch& batch) {
  EBB_CHECK(accepts(batch));
  if (empty() || batch.epoch != end().epoch) {
    if (epochs_.size() == kMaxEpochs) epochs_.erase(epochs_.begin());
    epochs_.push_back({batch.epoch, batch.offset});
  }
  end_ = batch.end().offset;
}

void LogHistory::cut(Offset offset) {
  EBB_CHECK(offset <= end_);
  std::erase_if(epochs_, [&](const EpochStart& start) { return start.offset >= offset; });
  end_ = empty() ? Offset{} : offset;
}

LogPosition common_prefix(const LogHistory& one, const LogHistory& other) {
  for (size_t index = one.epochs().size(); index-- > 0;) {
    const auto match = std::ranges::find(other.epochs(), one.epochs()[index]);
    if (match != other.epochs().end()) {
      const auto other_index = static_cast<size_t>(match - other.epochs().begin());
      return {match->epoch, std::min(end_of_epoch(one, index), end_of_epoch(other, other_index))};
    }
  }
  return {};
}

}  // namespace ebb
