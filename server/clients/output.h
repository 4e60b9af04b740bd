#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <list>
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
  // Adds a large value without copying it. Some bytes must follow it in the same reply.
  void add_shared(SharedBytes value);
  // What is unsent, and how much of that is shared values.
  size_t size() const { return bytes_.size() + shared_size_; }
  size_t shared_size() const { return shared_size_; }
  // Takes back all that was added since `bytes()` had that size.
  void truncate(size_t size);

  // These two describe what has been written since the last `seal`. It is held as one piece, until
  // the log is committed up to the furthest `until`, or to its end if that comes first.
  void shows_data(Offset until = kWholeLog) { until_ = std::max(until_, until); }
  void acknowledges_write() {
    until_ = kWholeLog;
    acknowledges_write_ = true;
  }

  // Ends a turn, in which the log grew to `log_end`.
  void seal(Offset log_end);
  // Lets go of what depends on no more than `committed`.
  void release(Offset committed);
  // Lets go of everything before the turn ends, unless any of it may have to be held.
  void release_early() {
    if (until_ == Offset() && holds_.empty() && !ended_) released_ = sent_ + bytes_.size();
  }
  // Drops all that has not been released, and all that is written later, since the client would
  // take it for the replies that were dropped.
  void end();

  bool holding() const { return !holds_.empty(); }
  bool holding_write() const;
  // The commit that the first held reply waits for. There must be one.
  Offset awaited() const { return holds_.front().until; }

  // The next piece that may be sent. Another may follow it.
  std::string_view sendable() const;
  void sent(size_t bytes);

 private:
  static constexpr Offset kWholeLog{std::numeric_limits<uint64_t>::max()};

  struct Hold {
    uint64_t end;  // counts, as `sent_` and `released_` do, all that `bytes_` has ever held
    Offset until;
    bool write;
  };

  struct Shared {
    uint64_t position;  // as a Hold's end
    SharedBytes value;
    std::string_view unsent;
  };

  bool is_at_shared() const { return !shared_.empty() && shared_.front().position == sent_; }

  ByteBuffer bytes_;
  std::list<Shared> shared_;
  size_t shared_size_ = 0;
  std::vector<Hold> holds_;
  uint64_t sent_ = 0;
  uint64_t released_ = 0;
  Offset until_;
  bool acknowledges_write_ = false;
  bool ended_ = false;
};

}  // namespace ebb
