#include "server/clients/output.h"

#include <algorithm>
#include <utility>

namespace ebb {

void Output::seal(Offset log_end) {
  const uint64_t end = sent_ + bytes_.size();
  const bool write = std::exchange(acknowledges_write_, false);
  if (std::exchange(shows_data_, false)) {
    holds_.push_back({end, log_end, write});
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

void Output::sent(size_t bytes) {
  bytes_.consume(bytes);
  bytes_.rewind();
  sent_ += bytes;
}

}  // namespace ebb
