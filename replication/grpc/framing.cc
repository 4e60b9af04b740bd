#include "replication/grpc/framing.h"

#include <memory>
#include <string_view>
#include <utility>

#include "persistence/log/plausible.h"
#include "proto/replication.pb.h"
#include "replication/grpc/conversion.h"

namespace ebb::replication {
namespace {

// Counted for each message, so that a full frame of the smallest stays within kMostFrameMessages.
constexpr size_t kMessageOverhead = 48;
static_assert(kFrameBytes / kMessageOverhead < kMostFrameMessages);

}  // namespace

void FrameWriter::fill(wire::Frame& frame) {
  frame.Clear();
  for (size_t bytes = 0; bytes < kFrameBytes && !queue_.empty();) {
    wire::Message& out = *frame.add_messages();
    const auto* append = std::get_if<Append>(&queue_.front());
    if (!append) {
      to_wire(std::move(queue_.front()), out);
      bytes += out.ByteSizeLong() + kMessageOverhead;
      queue_.pop_front();
      continue;
    }
    const Batch& batch = *append->batch;
    std::string part = batch.payload.text(sent_of_batch_, kFrameBytes);
    sent_of_batch_ += part.size();
    bytes += part.size() + kMessageOverhead;
    wire::BatchPiece& piece = *out.mutable_batch_piece();
    piece.set_epoch_counter(batch.epoch.counter);
    piece.set_epoch_id(batch.epoch.id);
    piece.set_offset(batch.offset.bytes);
    piece.set_time_ms(unix_millis(batch.time));
    piece.set_payload(std::move(part));
    piece.set_more(sent_of_batch_ < batch.payload.size());
    if (!piece.more()) {
      sent_of_batch_ = 0;
      queue_.pop_front();
    }
  }
}

Result<std::vector<Message>> FrameReader::read(wire::Frame& frame) {
  if (std::cmp_greater(frame.messages_size(), kMostFrameMessages)) {
    return failure("a frame has more than {} messages", kMostFrameMessages);
  }
  std::vector<Message> messages;
  for (wire::Message& message : *frame.mutable_messages()) {
    if (message.has_batch_piece()) {
      EBB_TRY(add(*message.mutable_batch_piece(), messages));
    } else if (partial_) {
      return failure("a batch was broken off");
    } else {
      messages.push_back(EBB_TRY(from_wire(message)));
    }
  }
  if (messages.empty()) messages.emplace_back(Keepalive{});
  return messages;
}

Status FrameReader::add(wire::BatchPiece& piece, std::vector<Message>& messages) {
  if (piece.payload().empty()) return failure("a batch is empty");
  if (!partial_) {
    const LogPosition start{{piece.epoch_counter(), piece.epoch_id()}, {piece.offset()}};
    if (!is_plausible(start) || !is_plausible(unix_time(piece.time_ms()))) {
      return failure("a batch's position or time is out of range");
    }
    partial_ = {.epoch = start.epoch, .offset = start.offset, .time = unix_time(piece.time_ms())};
    partial_payload_ = std::move(*piece.mutable_payload());
  } else if (partial_->offset.bytes == piece.offset()) {
    partial_payload_ += piece.payload();
  } else {
    return failure("a batch was broken off");
  }
  if (!piece.more()) {
    // The backlog keeps the batch, and counts only its size.
    if (partial_payload_.capacity() > partial_payload_.size() / 8 * 9 + 64)
      partial_payload_.shrink_to_fit();
    partial_->payload = std::exchange(partial_payload_, {});
    messages.emplace_back(Append{std::make_shared<const Batch>(*std::exchange(partial_, {}))});
  }
  return {};
}

}  // namespace ebb::replication
