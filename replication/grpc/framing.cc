#include "replication/grpc/framing.h"

#include <google/protobuf/io/coded_stream.h>

#include <algorithm>
#include <array>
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

// Below this, a copy costs less than a slice of its own.
constexpr size_t kSmallestSharedPiece = 4 << 10;

size_t bulk_of(const Message& message) {
  if (const auto* append = std::get_if<Append>(&message)) return append->batch->payload.size();
  const auto* chunk = std::get_if<SnapshotChunk>(&message);
  return chunk ? chunk->bytes.size() : 0;
}

// Encodes a wire::Frame. Protobuf would copy each payload twice, so a field that holds one is
// written here as a tag, a length and the bytes where they lie.
class FrameEncoder {
 public:
  size_t size() const { return text_.size() + shared_bytes_; }

  void add(const wire::Message& message) {
    begin_field(wire::Frame::kMessagesFieldNumber, message.ByteSizeLong());
    message.AppendToString(&text_);
  }

  // Adds the `length` bytes of the batch from `from` on.
  void add(const BatchPtr& batch, size_t from, size_t length) {
    wire::BatchPiece header;
    header.set_epoch_counter(batch->epoch.counter);
    header.set_epoch_id(batch->epoch.id);
    header.set_offset(batch->offset.bytes);
    header.set_time_ms(unix_millis(batch->time));
    header.set_more(from + length < batch->payload.size());
    const size_t piece_size = header.ByteSizeLong() + field_size(length);
    begin_field(wire::Frame::kMessagesFieldNumber, field_size(piece_size));
    begin_field(wire::Message::kBatchPieceFieldNumber, piece_size);
    header.AppendToString(&text_);
    begin_field(wire::BatchPiece::kPayloadFieldNumber, length);
    for (const size_t end = from + length; from < end;) {
      const std::string_view bytes = batch->payload.piece_at(from).substr(0, end - from);
      from += bytes.size();
      if (bytes.size() < kSmallestSharedPiece) {
        text_ += bytes;
      } else {
        shared_.push_back({size(), text_.size(), bytes, batch});
        shared_bytes_ += bytes.size();
      }
    }
  }

  Payload finish() { return {std::move(text_), std::move(shared_)}; }

 private:
  using Varint = google::protobuf::io::CodedOutputStream;

  // The fields' numbers are below 16, so a tag takes one byte.
  static size_t field_size(size_t length) { return 1 + Varint::VarintSize64(length) + length; }

  void begin_field(int number, size_t length) {
    constexpr int kLengthDelimited = 2;
    std::array<uint8_t, 16> bytes{static_cast<uint8_t>(number << 3 | kLengthDelimited)};
    const uint8_t* end = Varint::WriteVarint64ToArray(length, &bytes[1]);
    text_.append(reinterpret_cast<const char*>(bytes.data()),
                 static_cast<size_t>(end - bytes.data()));
  }

  std::string text_;
  std::vector<Payload::SharedValue> shared_;
  size_t shared_bytes_ = 0;
};

}  // namespace

void FrameWriter::push(Message message) {
  queued_bytes_ += bulk_of(message);
  queue_.push_back(std::move(message));
}

Payload FrameWriter::take() {
  FrameEncoder frame;
  for (size_t count = 0; frame.size() + count * kMessageOverhead < kFrameBytes && !queue_.empty();
       ++count) {
    const size_t bulk = bulk_of(queue_.front());
    if (const auto* append = std::get_if<Append>(&queue_.front())) {
      const size_t length = std::min(bulk - sent_of_batch_, kFrameBytes);
      frame.add(append->batch, sent_of_batch_, length);
      sent_of_batch_ += length;
      if (sent_of_batch_ < bulk) continue;
      sent_of_batch_ = 0;
    } else {
      wire::Message message;
      to_wire(std::move(queue_.front()), message);
      frame.add(message);
    }
    queued_bytes_ -= bulk;
    queue_.pop_front();
  }
  return frame.finish();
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
