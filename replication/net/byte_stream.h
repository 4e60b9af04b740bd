#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace ebb::net {

// The outcome of one read or write.
struct Transfer {
  enum class State : uint8_t {
    kOpen,
    kEnded,  // the peer will send no more, but may still read
    kFailed,
  };

  size_t bytes = 0;  // zero unless the state is kOpen
  State state = State::kOpen;
};

// Both directions of a connection. No call blocks: one that can do nothing now returns no bytes,
// and is worth repeating once the socket is ready.
class ByteStream {
 public:
  virtual ~ByteStream() = default;
  // Whether `read` may return bytes, the end of the stream or a failure.
  virtual bool readable() const = 0;
  // Whether `write` may take bytes or fail.
  virtual bool writable() const = 0;
  virtual Transfer read(std::span<char> space) = 0;
  // The bytes that were not taken must be at the front of the next call's, but may have moved.
  virtual Transfer write(std::string_view bytes) = 0;
};

}  // namespace ebb::net
