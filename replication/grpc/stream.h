#pragma once

#include <grpcpp/grpcpp.h>

#include <memory>
#include <optional>
#include <string>

#include "proto/replication.grpc.pb.h"
#include "replication/api/options.h"
#include "replication/grpc/framing.h"

namespace ebb::replication {

// One end of one gRPC stream. Used only by the thread that drains the completion queue.
class Stream {
 public:
  enum class Operation { kOpen, kRead, kWrite, kFinish };
  // What the completion queue hands back.
  struct Tag {
    Stream* stream;
    Operation operation;
  };

  explicit Stream(LinkId id) : id_(id) {}
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  LinkId id() const { return id_; }
  bool inbound() const { return inbound_ != nullptr; }
  // When true, no operation is pending and the stream is to be destroyed.
  bool ended() const { return ended_; }
  const std::string& cause() const { return cause_; }

  // One of these two starts it. `target` is a gRPC name.
  void connect(const std::string& target, const Credentials& credentials,
               const std::shared_ptr<grpc::ChannelCredentials>& security,
               grpc::CompletionQueue& queue);
  void await_caller(wire::Replication::AsyncService& service, grpc::ServerCompletionQueue& queue);

  bool has_caller() const { return inbound() && open_ && !closing_; }
  // For a stream that has one, or an inbound one that is about to complete kOpen.
  Credentials caller_credentials() const;
  void refuse() { refused_ = true; }

  // Queued messages go out with the next `flush`, or when the write under way has completed.
  void queue(Message message);
  void flush();
  void close(std::string cause);
  // Returns the messages that have arrived, if any.
  std::vector<Message> complete(Operation operation, bool ok);

 private:
  struct Outbound {
    std::shared_ptr<grpc::Channel> channel;
    grpc::ClientContext context;
    std::unique_ptr<grpc::ClientAsyncReaderWriter<wire::Frame, wire::Frame>> call;
    grpc::Status status;
  };
  struct Inbound {
    grpc::ServerContext context;
    grpc::ServerAsyncReaderWriter<wire::Frame, wire::Frame> call{&context};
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
  bool open_ = false;
  bool writing_ = false;
  bool refused_ = false;
  bool closing_ = false;
  bool ended_ = false;
  std::string cause_;
  FrameReader reader_;
  FrameWriter writer_;
  wire::Frame incoming_;
  wire::Frame outgoing_;
};

// The largest frame that either end takes.
inline constexpr int kLargestFrame = 16 * kFrameBytes;

}  // namespace ebb::replication
