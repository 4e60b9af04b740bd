#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ebb {

// A batch's bytes. They are one run of text, except that a primary shares a large value with the
// payload instead of copying it in.
class Payload {
 public:
  struct SharedValue {
    size_t position;       // in the payload
    size_t text_position;  // of the text that follows it
    std::string_view bytes;
    std::shared_ptr<const void> owner;  // keeps the bytes alive and unchanged
  };

  Payload() = default;
  // The shared values are in order, and none is empty.
  // NOLINTNEXTLINE(google-explicit-constructor): a string is a payload
  Payload(std::string text, std::vector<SharedValue> shared_values = {})
      : text_(std::move(text)), shared_values_(std::move(shared_values)) {}

  size_t size() const {
    if (shared_values_.empty()) return text_.size();
    const SharedValue& last = shared_values_.back();
    return last.position + last.bytes.size() + text_.size() - last.text_position;
  }
  bool empty() const { return size() == 0; }

  // As many of the bytes from `position` on as lie together. Empty only at the end.
  std::string_view piece_at(size_t position) const;
  // All the pieces, in order.
  std::vector<std::string_view> pieces() const;
  void append_to(std::string& output) const;
  // A copy of up to `most` bytes from `position` on.
  std::string text(size_t position = 0, size_t most = std::string::npos) const;

 private:
  std::string text_;
  std::vector<SharedValue> shared_values_;
};

}  // namespace ebb
