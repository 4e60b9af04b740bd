#pragma once

#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/grpcpp.h>

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "proto/replication.grpc.pb.h"
#include "replication/api/options.h"
#include "replication/grpc/framing.h"

namespace ebb::replication {

// Frames are sent as bytes, which FrameWriter has encoded.
using LinkService = wire::Replication::WithRawMethod_Link<wire::Replication::Service>;

// One end of one gRPC stream. Its owner serialises all calls but `write`.
//
// When it is asked to read, gRPC sends at once the window update that it owes for the last frame.
// If a write comes first, that carries the update. So each read is put off until after the answer
// to the last one, which halves the packets of a small write.
class LinkStream {
 public:
  enum class Operation { kOpen, kRead, kWrite, kFinish };
  // What the completion queue hands back.
  struct Tag {
    LinkStream* stream;
    Operation operation;
  };

  explicit LinkStream(LinkId id) : id_(id) {}
  LinkStream(const LinkStream&) = delete;
  LinkStream& operator=(const LinkStream&) = delete;

  LinkId id() const { return id_; }
  bool inbound() const { return inbound_ != nullptr; }
  // When true, no operation is pending and the stream is to be destroyed.
  bool ended() const { return ended_; }
  const std::string& cause() const { return cause_; }

  // One of these two starts it. `target` is a gRPC name.
  void connect(const std::string& target, const Credentials& credentials,
               const std::shared_ptr<grpc::ChannelCredentials>& security,
               grpc::CompletionQueue& queue);
  void await_caller(LinkService& service, grpc::ServerCompletionQueue& queue);

  bool has_caller() const { return inbound() && open_ && !closing_; }
  // For a stream that has one, or an inbound one that is about to complete kOpen.
  Credentials caller_credentials() const;
  void refuse() { refused_ = true; }

  // Returns false if the other end has left too many unread.
  bool queue(Message message);
  bool wants_write() const {
    return open_ && !closing_ && !writing_ && !in_write_call_ && writer_.queued() > 0;
  }
  size_t queued_bytes() const { return writer_.queued_bytes(); }
  // Requires `wants_write()`. The caller must pass the frame to `write` and then call `end_write`.
  // Until then the stream stays and takes no other frame, even if another thread has already
  // seen this one complete.
  Payload take_frame();
  void write(Payload frame);
  void end_write();

  // When the next frame must be asked for at the latest, if that has been put off.
  const std::optional<std::chrono::steady_clock::time_point>& read_due() const { return read_due_; }
  void postpone_read(std::chrono::steady_clock::time_point time) {
    if (read_due_) read_due_ = time;
  }
  void resume_reading();

  void close(std::string cause);
  // Returns the messages that have arrived, if any.
  std::vector<Message> complete(Operation operation, bool ok);

 private:
  struct Outbound {
    std::shared_ptr<grpc::Channel> channel;
    grpc::ClientContext context;
    std::unique_ptr<grpc::ClientAsyncReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer>> call;
    grpc::Status status;
  };
  struct Inbound {
    grpc::ServerContext context;
    grpc::ServerAsyncReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer> call{&context};
  };

  void* begin(Tag& tag);
  void read();
  std::vector<Message> unpack();
  void finish_if_quiet();
  std::string caller_host() const;

  LinkId id_;
  std::unique_ptr<Outbound> outbound_;
  std::unique_ptr<Inbound> inbound_;
  Tag open_tag_{this, Operation::kOpen};
  Tag read_tag_{this, Operation::kRead};
  Tag write_tag_{this, Operation::kWrite};
  Tag finish_tag_{this, Operation::kFinish};
  int pending_ = 0;
  std::optional<std::chrono::steady_clock::time_point> read_due_;
  bool open_ = false;
  bool writing_ = false;
  bool in_write_call_ = false;
  bool refused_ = false;
  bool closing_ = false;
  bool ended_ = false;
  std::string cause_;
  FrameReader reader_;
  FrameWriter writer_;
  grpc::ByteBuffer incoming_;
  wire::Frame parsed_;
};

// The largest frame that either end takes.
inline constexpr int kLargestFrame = 16 * kFrameBytes;

}  // namespace ebb::replication
