#include "persistence/log/payload.h"

#include <algorithm>

namespace ebb {

std::string_view Payload::piece_at(size_t position) const {
  const auto next = std::ranges::upper_bound(shared_values_, position, {}, &SharedValue::position);
  const std::string_view text = std::string_view(text_).substr(
      0, next == shared_values_.end() ? text_.size() : next->text_position);
  if (next == shared_values_.begin()) return text.substr(position);
  const SharedValue& shared = *std::prev(next);
  const size_t within = position - shared.position;
  return within < shared.bytes.size()
             ? shared.bytes.substr(within)
             : text.substr(shared.text_position + within - shared.bytes.size());
}

std::vector<std::string_view> Payload::pieces() const {
  std::vector<std::string_view> pieces;
  for (size_t position = 0; position < size(); position += pieces.back().size()) {
    pieces.push_back(piece_at(position));
  }
  return pieces;
}

void Payload::append_to(std::string& output) const {
  for (const std::string_view piece : pieces()) output += piece;
}

std::string Payload::text(size_t position, size_t most) const {
  const size_t count = std::min(most, size() - position);
  std::string text;
  text.reserve(count);
  while (text.size() < count)
    text += piece_at(position + text.size()).substr(0, count - text.size());
  return text;
}

}  // namespace ebb
