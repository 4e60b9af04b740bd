#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace ebb {

// A score as a compact sorted set stores it: its bytes from the most significant on, less trailing
// zeros. Small whole numbers take two or three.
class PackedScore {
 public:
  explicit PackedScore(double score) {
    for (auto bits = std::bit_cast<uint64_t>(score); bits != 0; bits <<= 8) {
      bytes_[size_++] = static_cast<char>(bits >> 56);
    }
  }

  std::string_view view() const { return {bytes_.data(), size_}; }

  static double read(std::string_view bytes) {
    uint64_t bits = 0;
    for (size_t at = 0; at < bytes.size(); ++at) {
      bits |= uint64_t{static_cast<uint8_t>(bytes[at])} << (56 - 8 * at);
    }
    return std::bit_cast<double>(bits);
  }

 private:
  std::array<char, sizeof(double)> bytes_{};
  size_t size_ = 0;
};

}  // namespace ebb
