#pragma once

#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

#include "persistence/common/result.h"
#include "replication/core/messages.h"

namespace ebb::wire {
class BatchPiece;
class Frame;
}  // namespace ebb::wire

namespace ebb::replication {

// A frame is filled up to about this. One that is several times larger is refused.
inline constexpr size_t kFrameBytes = 256 << 10;
// A message of two bytes takes some hundreds once it is unpacked, so their number has a limit too.
inline constexpr size_t kMostFrameMessages = 8192;

// Packs one link's outgoing messages into frames, splitting the batches that do not fit.
class FrameWriter {
 public:
  void push(Message message);
  size_t queued() const { return queue_.size(); }
  // Of the batches and snapshot chunks among them.
  size_t queued_bytes() const { return queued_bytes_; }
  // The next frame, encoded. It shares the larger pieces of batches, and keeps them alive. Requires
  // that something is queued.
  Payload take();

 private:
  std::deque<Message> queue_;
  size_t queued_bytes_ = 0;
  size_t sent_of_batch_ = 0;
};

// Unpacks one link's incoming frames.
class FrameReader {
 public:
  // Never empty: a frame that completes nothing yields a Keepalive. Empties the frame's payloads.
  Result<std::vector<Message>> read(wire::Frame& frame);
  // Whether it holds the start of a batch, and waits for the rest.
  bool is_inside_batch() const { return partial_.has_value(); }

 private:
  [[nodiscard]] Status add(wire::BatchPiece& piece, std::vector<Message>& messages);

  std::optional<Batch> partial_;
  std::string partial_payload_;
};

}  // namespace ebb::replication
