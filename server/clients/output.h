#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "persistence/log/position.h"
#include "server/base/byte_buffer.h"

namespace ebb {

// A client's unsent replies. Those that may show uncommitted data are held, along with all that
// follows them, until the log is committed that far.
class Output {
 public:
  ByteBuffer& bytes() { return bytes_; }
  const ByteBuffer& bytes() const { return bytes_; }

  // These two describe what has been written since the last `seal`.
  void shows_data() { shows_data_ = true; }
  void acknowledges_write() { shows_data_ = acknowledges_write_ = true; }

  // Ends a turn, in which the log grew to `log_end`.
  void seal(Offset log_end);
  // Lets go of what depends on no more than `committed`.
  void release(Offset committed);
  // Lets go of everything before the turn ends, unless any of it may have to be held.
  void release_early() {
    if (!shows_data_ && holds_.empty()) released_ = sent_ + bytes_.size();
  }

  bool holding() const { return !holds_.empty(); }
  bool holding_write() const;

  std::string_view sendable() const { return bytes_.view().substr(0, released_ - sent_); }
  void sent(size_t bytes);

 private:
  struct Hold {
    uint64_t end;  // counted, as `sent_` and `released_` are, from the connection's first byte
    Offset until;
    bool write;
  };

  ByteBuffer bytes_;
  std::vector<Hold> holds_;
  uint64_t sent_ = 0;
  uint64_t released_ = 0;
  bool shows_data_ = false;
  bool acknowledges_write_ = false;
};

}  // namespace ebb
