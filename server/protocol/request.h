#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace ebb {

// A command's words, its name first.
using Arguments = std::span<const std::string_view>;

// A copy of a command, for one that must outlive the bytes that it was parsed from.
class StoredRequest {
 public:
  explicit StoredRequest(Arguments arguments);
  StoredRequest(StoredRequest&&) noexcept = default;
  StoredRequest& operator=(StoredRequest&&) noexcept = default;

  Arguments arguments() const { return arguments_; }
  size_t memory_bytes() const {
    return bytes_.size() + arguments_.size() * sizeof(std::string_view);
  }

 private:
  std::vector<char> bytes_;
  std::vector<std::string_view> arguments_;
};

// Appends a command as a client would send it.
void encode_request(Arguments arguments, std::string& output);

}  // namespace ebb
