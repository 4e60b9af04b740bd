#pragma once

#include <cstdint>
#include <cstring>
#include <functional>
#include <memory>
#include <string_view>

#include "persistence/files/file_system.h"

namespace ebb {

// Reads forward through a part of a file, or through memory. It allocates only for bytes that
// exist, whatever is asked for. A view is valid until the next call that returns one.
class ByteReader {
 public:
  // Told how many bytes each read from the file brought. Its failure is the reader's.
  using Progress = std::function<Status(uint64_t bytes)>;
  // Waits until a file that is being written has `wanted` bytes or is whole, and returns its size.
  using AwaitSize = std::function<Result<uint64_t>(uint64_t wanted)>;

  ByteReader(File& file, uint64_t start, uint64_t end, Progress progress = {});
  // `remaining` then counts only what had been written when it last asked.
  ByteReader(File& file, AwaitSize await_size);
  explicit ByteReader(std::string_view bytes);

  uint64_t position() const { return fetched_ - ahead_.size(); }
  uint64_t remaining() const { return end_ - position(); }

  // The next `count` bytes, or all that remain if those are fewer.
  Result<std::string_view> peek(uint64_t count) {
    if (count > ahead_.size()) [[unlikely]] {
      EBB_TRY(fetch(count));
    }
    return ahead_.substr(0, count);
  }

  // Running out of bytes counts as damage.
  Result<std::string_view> take(uint64_t count) {
    if (count > ahead_.size()) [[unlikely]] {
      EBB_TRY(fetch_exactly(count));
    }
    const std::string_view taken(ahead_.data(), count);
    ahead_.remove_prefix(count);
    return taken;
  }

  // A little-endian number.
  template <typename Number>
  Result<Number> take_number() {
    Number number;
    std::memcpy(&number, EBB_TRY(take(sizeof number)).data(), sizeof number);
    return number;
  }

  // Starts a CRC64 of the bytes taken from here on.
  void start_checksum();
  uint64_t checksum();

 private:
  Status await(uint64_t count);
  Status fetch(uint64_t count);
  Status fetch_exactly(uint64_t count);

  File* file_ = nullptr;
  Progress progress_;
  AwaitSize await_size_;
  std::unique_ptr<char[]> buffer_;
  uint64_t capacity_ = 0;
  std::string_view ahead_;  // fetched and not yet taken
  uint64_t fetched_;        // the position after `ahead_`
  uint64_t end_;

  bool checksumming_ = false;
  uint64_t checksum_ = 0;
  const char* unsummed_ = nullptr;  // the first taken byte that `checksum_` lacks
};

}  // namespace ebb
