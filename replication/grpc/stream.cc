#include "replication/grpc/stream.h"

#include <absl/strings/str_replace.h>

#include <algorithm>
#include <utility>

namespace ebb::replication {
namespace {

constexpr const char* kLinkMethod = "/ebb.wire.Replication/Link";
constexpr const char* kUserKey = "user-bin";
constexpr const char* kPasswordKey = "password-bin";
// Several times what a window of the smallest batches holds.
constexpr size_t kMostQueued = 1 << 20;

// Only a caller has shown credentials, so only a caller may send these.
bool is_request(const Message& message) {
  return std::holds_alternative<Hello>(message) || std::holds_alternative<Ping>(message) ||
         std::holds_alternative<HandoverCall>(message);
}

// Each slice keeps the whole frame alive.
grpc::ByteBuffer to_buffer(Payload frame) {
  using Owner = std::shared_ptr<const Payload>;
  if (const std::string_view first = frame.piece_at(0); first.size() == frame.size()) {
    const grpc::Slice copy(first.data(), first.size());
    return {&copy, 1};
  }
  const Owner owner = std::make_shared<const Payload>(std::move(frame));
  std::vector<grpc::Slice> slices;
  for (const std::string_view piece : owner->pieces()) {
    slices.emplace_back(
        const_cast<char*>(piece.data()), piece.size(),
        [](void* kept) { delete static_cast<Owner*>(kept); }, new Owner(owner));
  }
  return {slices.data(), slices.size()};
}

}  // namespace

void* LinkStream::begin(Tag& tag) {
  ++pending_;
  return &tag;
}

void LinkStream::connect(const std::string& target, const Credentials& credentials,
                         const std::shared_ptr<grpc::ChannelCredentials>& security,
                         grpc::CompletionQueue& queue) {
  grpc::ChannelArguments arguments;
  // A connection of its own, which shares neither a queue nor a back-off with any other.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_SERVICE_CONFIG_DISABLE_RESOLUTION, 1);
  arguments.SetMaxReceiveMessageSize(kLargestFrame);
  outbound_ = std::make_unique<Outbound>();
  outbound_->channel = grpc::CreateCustomChannel(target, security, arguments);
  outbound_->context.AddMetadata(kUserKey, credentials.user);
  outbound_->context.AddMetadata(kPasswordKey, credentials.password);
  outbound_->call =
      grpc::GenericStub(outbound_->channel).PrepareCall(&outbound_->context, kLinkMethod, &queue);
  outbound_->call->StartCall(begin(open_tag_));
}

void LinkStream::await_caller(LinkService& service, grpc::ServerCompletionQueue& queue) {
  inbound_ = std::make_unique<Inbound>();
  service.RequestLink(&inbound_->context, &inbound_->call, &queue, &queue, begin(open_tag_));
}

std::string LinkStream::caller_host() const {
  // As in ipv4:10.0.0.1:5000 or ipv6:%5B::1%5D:5000.
  const std::string peer = inbound_->context.peer();
  const size_t start = peer.find(':') + 1;
  return absl::StrReplaceAll(peer.substr(start, peer.rfind(':') - start),
                             {{"%5B", ""}, {"%5D", ""}, {"[", ""}, {"]", ""}, {"%25", "%"}});
}

Credentials LinkStream::caller_credentials() const {
  const auto& metadata = inbound_->context.client_metadata();
  const auto value_of = [&](const char* key) {
    const auto found = metadata.find(key);
    return found == metadata.end() ? std::string()
                                   : std::string(found->second.data(), found->second.size());
  };
  const std::string host = caller_host();
  return {value_of(kUserKey), value_of(kPasswordKey), host.starts_with("127.") || host == "::1"};
}

bool LinkStream::queue(Message message) {
  if (writer_.queued() >= kMostQueued) return false;
  if (!closing_) writer_.push(std::move(message));
  return true;
}

Payload LinkStream::take_frame() {
  writing_ = in_write_call_ = true;
  pending_ += 2;  // for the operation, and for the call that starts it
  return writer_.take();
}

void LinkStream::end_write() {
  in_write_call_ = false;
  --pending_;
  finish_if_quiet();
}

void LinkStream::write(Payload frame) {
  const grpc::ByteBuffer bytes = to_buffer(std::move(frame));
  if (inbound_) {
    inbound_->call.Write(bytes, &write_tag_);
  } else {
    outbound_->call->Write(bytes, &write_tag_);
  }
}

void LinkStream::resume_reading() {
  if (std::exchange(read_due_, std::nullopt)) read();
}

void LinkStream::read() {
  if (inbound_) {
    inbound_->call.Read(&incoming_, begin(read_tag_));
  } else {
    outbound_->call->Read(&incoming_, begin(read_tag_));
  }
}

void LinkStream::close(std::string cause) {
  if (std::exchange(closing_, true)) return;
  // A read that fails is what ends the stream.
  resume_reading();
  cause_ = std::move(cause);
  writer_ = {};
  if (outbound_) {
    outbound_->context.TryCancel();
  } else if (!inbound_) {
    ended_ = true;
  } else if (open_) {
    inbound_->context.TryCancel();
  }
}

std::vector<Message> LinkStream::complete(Operation operation, bool ok) {
  --pending_;
  std::vector<Message> messages;
  if (operation == Operation::kFinish || (operation == Operation::kOpen && inbound_ && !ok)) {
    if (cause_.empty() && outbound_ &&
        outbound_->status.error_code() != grpc::StatusCode::CANCELLED)
      cause_ = outbound_->status.error_message();
    if (cause_.empty()) cause_ = "it closed the link";
    ended_ = true;
    return messages;
  }
  if (!ok && outbound_ && operation == Operation::kWrite) {
    // gRPC finishes a call only once all that the server sent has been read. So reading goes on
    // until it fails too, while `writing_` stays set and keeps further writes back.
  } else if (!ok || refused_) {
    // A client's other operations end by themselves, and cancelling would hide the server's words.
    if (inbound_ && open_) inbound_->context.TryCancel();
    closing_ = true;
  } else if (operation == Operation::kWrite) {
    writing_ = false;
  } else if (!closing_) {
    if (operation == Operation::kRead) messages = unpack();
    open_ = true;
    if (!closing_) read_due_.emplace();
  }
  if (operation == Operation::kWrite) resume_reading();
  finish_if_quiet();
  return messages;
}

std::vector<Message> LinkStream::unpack() {
  const bool parsed =
      grpc::SerializationTraits<wire::Frame>::Deserialize(&incoming_, &parsed_).ok();
  Result<std::vector<Message>> messages =
      parsed ? reader_.read(parsed_) : failure("it sent a frame that is not protobuf");
  // The core would refuse the batch once it is whole, but its pieces might never end.
  if (inbound_ && reader_.is_inside_batch()) messages = failure("a caller sent part of a batch");
  if (outbound_ && messages && std::ranges::any_of(*messages, is_request)) {
    messages = failure("it sent a request on a link that this node dialled");
  }
  if (!messages) {
    close(messages.error().message);
    return {};
  }
  for (Message& message : *messages) {
    auto* hello = std::get_if<Hello>(&message);
    if (hello && hello->sender.address.host.empty()) {
      hello->sender.address.host = caller_host();
    }
  }
  return *std::move(messages);
}

void LinkStream::finish_if_quiet() {
  if (!closing_ || pending_ > 0) return;
  if (outbound_) {
    outbound_->call->Finish(&outbound_->status, begin(finish_tag_));
  } else if (refused_) {
    inbound_->call.Finish({grpc::StatusCode::UNAUTHENTICATED, "it refuses this node's credentials"},
                          begin(finish_tag_));
  } else {
    inbound_->call.Finish(grpc::Status::CANCELLED, begin(finish_tag_));
  }
}

}  // namespace ebb::replication
