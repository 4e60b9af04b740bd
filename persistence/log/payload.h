#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ebb {

// A batch's bytes. They are one run of text, except where a primary has lent a large value in place
// of copying it.
class Payload {
 public:
  struct Loan {
    size_t position;       // in the payload
    size_t text_position;  // of the text that follows it
    std::string_view bytes;
    std::shared_ptr<const void> owner;  // keeps the bytes alive and unchanged
  };

  Payload() = default;
  // The loans are in order, and none is empty.
  // NOLINTNEXTLINE(google-explicit-constructor): a string is a payload
  Payload(std::string text, std::vector<Loan> loans = {})
      : text_(std::move(text)), loans_(std::move(loans)) {}

  size_t size() const {
    if (loans_.empty()) return text_.size();
    const Loan& last = loans_.back();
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
  std::vector<Loan> loans_;
};

}  // namespace ebb
