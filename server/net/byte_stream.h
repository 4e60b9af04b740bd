#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace ebb {

struct Transfer {
  enum class State : uint8_t {
    kOpen,
    kEnded,  // the peer will send no more, but may still read
    kFailed,
  };

  size_t bytes = 0;  // none unless it is open
  State state = State::kOpen;
};

// Both directions of a connection. No call blocks: one that can do nothing now returns no bytes,
// and the stream's owner is woken when it is worth calling again.
class ByteStream {
 public:
  virtual ~ByteStream() = default;
  // Whether `read` may have anything to say.
  virtual bool readable() const = 0;
  virtual Transfer read(std::span<char> space) = 0;
  // What it did not take must be at the front of the next call's bytes, but may have moved.
  virtual Transfer write(std::string_view bytes) = 0;
};

}  // namespace ebb
