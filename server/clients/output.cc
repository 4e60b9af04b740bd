#include "server/clients/output.h"

#include <algorithm>
#include <utility>

namespace ebb {

void Output::add_shared(SharedBytes value) {
  const std::string_view bytes = value.view();
  shared_size_ += bytes.size();
  shared_.push_back({sent_ + bytes_.size(), std::move(value), bytes});
}

void Output::truncate(size_t size) {
  bytes_.truncate(size);
  for (; !shared_.empty() && shared_.back().position > sent_ + size; shared_.pop_back()) {
    shared_size_ -= shared_.back().unsent.size();
  }
}

void Output::end() {
  ended_ = true;
  holds_.clear();
  truncate(released_ - sent_);
}

void Output::seal(Offset log_end) {
  if (ended_) [[unlikely]] {
    return truncate(released_ - sent_);
  }
  const uint64_t end = sent_ + bytes_.size();
  const bool write = std::exchange(acknowledges_write_, false);
  if (const Offset until = std::exchange(until_, {}); until != Offset()) {
    holds_.push_back({end, std::min(until, log_end), write});
  } else if (holds_.empty()) {
    released_ = end;
  } else {
    holds_.back().end = end;
  }
}

void Output::release(Offset committed) {
  const auto first_held = std::ranges::find_if(
      holds_, [committed](const Hold& hold) { return hold.until > committed; });
  if (first_held == holds_.begin()) return;
  released_ = std::prev(first_held)->end;
  holds_.erase(holds_.begin(), first_held);
}

bool Output::holding_write() const {
  return std::ranges::any_of(holds_, &Hold::write);
}

std::string_view Output::sendable() const {
  if (is_at_shared() && released_ > sent_) return shared_.front().unsent;
  const uint64_t end = shared_.empty() ? released_ : std::min(released_, shared_.front().position);
  return bytes_.view().substr(0, end - sent_);
}

void Output::sent(size_t bytes) {
  if (is_at_shared()) {
    shared_size_ -= bytes;
    shared_.front().unsent.remove_prefix(bytes);
    if (shared_.front().unsent.empty()) shared_.pop_front();
    return;
  }
  bytes_.consume(bytes);
  bytes_.rewind();
  sent_ += bytes;
}

}  // namespace ebb
