// Messages and batches from a peer. An input is one byte that chooses the node's role, and then
// a protobuf Frame, whose messages arrive one at a time.

#include <google/protobuf/descriptor.h>

#include <array>
#include <cstring>

#include "persistence/common/checksum.h"
#include "proto/replication.pb.h"
#include "replication/grpc/framing.h"
#include "server/node_link/log_writer.h"
#include "tests/fuzz/peer/lone_node.h"
#include "tests/fuzz/support/target.h"
#include "tests/fuzz/support/transcript.h"

namespace ebb::replication {
namespace {

using fuzz::require;
using StartingRole = LoneNode::StartingRole;

constexpr int kStartingRoles = 4;
constexpr int kMostMessages = 60;

// A Keepalive becomes a message with no body.
std::string encode_messages(const std::vector<Message>& messages) {
  wire::Frame all;
  for (const Message& message : messages) {
    if (std::holds_alternative<Keepalive>(message)) {
      all.add_messages();
      continue;
    }
    FrameWriter writer;
    writer.push(message);
    require(all.MergeFromString(writer.take().text()), "a frame is protobuf");
  }
  return all.SerializeAsString();
}

void check_round_trip(const std::vector<Message>& messages) {
  const std::string bytes = encode_messages(messages);
  wire::Frame frame;
  require(frame.ParseFromString(bytes), "what is sent is protobuf");
  const auto again = FrameReader().read(frame);
  require(again && encode_messages(*again) == bytes, "a message survives being sent on");
}

// Makes the checksum right, for a snapshot that comes in one chunk.
void seal_snapshot(std::string& file) {
  if (file.size() < sizeof(uint64_t) || !file.starts_with("REDIS")) return;
  const size_t length = file.size() - sizeof(uint64_t);
  const uint64_t checksum = crc64(std::string_view(file).substr(0, length));
  std::memcpy(file.data() + length, &checksum, sizeof checksum);
}

void deliver(const wire::Frame& input, LoneNode& node) {
  FrameReader reader;
  for (const wire::Message& next : input.messages()) {
    wire::Frame frame;
    wire::Message& copy = *frame.add_messages() = next;
    if (copy.has_snapshot_chunk()) seal_snapshot(*copy.mutable_snapshot_chunk());
    const Result<std::vector<Message>> messages = reader.read(frame);
    if (!messages) return;  // the transport closes the stream
    check_round_trip(*messages);
    for (const Message& message : *messages) node.hear(message);
  }
}

void run_peer(std::string_view input) {
  const google::protobuf::LogSilencer silence;
  wire::Frame frame;
  if (input.empty() || fuzz::asks_for_much(input) ||
      !frame.ParseFromString(std::string(input.substr(1))) ||
      frame.messages_size() > kMostMessages) {
    return;
  }
  const auto role = static_cast<StartingRole>(static_cast<uint8_t>(input.front()) % kStartingRoles);
  MemoryFileSystem files;
  auto node = std::make_unique<LoneNode>(files, role);
  if (role == StartingRole::kPrimary) node->server().connect().run("SET k v");
  const std::string before = node->server().digest();
  deliver(frame, *node);

  const std::string after = node->server().digest();
  require(role != StartingRole::kPrimary || (after == before && node->access() == Access::kServe),
          "a primary keeps its data, and serves, whatever its replicas say");
  LoneNode::check_restart(std::move(node), files);
}

// What a primary says to a replica that needs a full sync, and after it.
std::vector<Message> messages_of_primary() {
  fuzz::Primary primary;
  primary.play("SET k v PX 100\nRPUSH l a b\n@reload");
  fuzz::LocalServer& server = primary.server();
  const LogWriter& log = server.data_set().log;
  std::vector<Message> messages{Welcome{server.store().history(), log.end().offset},
                                SnapshotStart{log.end(), log.now()},
                                SnapshotChunk{primary.files().contents("/data/dump.rdb")}};
  server.node().batches.clear();
  primary.play("LPOP l\n@wait 200\nSADD s a");
  for (const BatchPtr& batch : server.node().batches) messages.emplace_back(Append{batch});
  messages.insert(messages.end() - 1, SnapshotChunk{});
  messages.insert(messages.end(),
                  {Commit{log.end().offset}, Urgency{true}, Echo{{}, log.end().offset, Millis(0)},
                   BarrierReply{1, log.end().offset, log.now()}, Keepalive{}});
  return messages;
}

std::vector<std::string> peer_seeds() {
  const Process peer = LoneNode::peer();
  const Report report{.group = "g",
                      .sender = peer,
                      .priority = 1,
                      .timeout_setting = Millis(1000),
                      .record = LoneNode::record_of(peer, {{"a", 1}, 1}),
                      .loaded = true,
                      .eligible = true,
                      .linked = true};
  Report bare = report;
  bare.record = nullptr;
  const Offset opening{kEpochOpeningPayload.size()};
  const auto replica = [&](const std::string& group, Start start) {
    return std::vector<Message>{Pong{bare, FakeClock().steady(), Epoch{1, 7}},
                                Hello{group, {1, 7}, peer},
                                start,
                                Acknowledgement{true, opening, 0, opening, opening, 1},
                                Probe{},
                                BarrierRequest{1},
                                HandoverCall{peer.address, Millis(500)},
                                Keepalive{}};
  };
  const std::vector<Message> sync = messages_of_primary();
  std::vector<Message> second_sync = sync;
  second_sync.insert(second_sync.end(), {Refusal{"no"}, Keepalive{}, sync.front(), Keepalive{}});
  const std::vector<Message> silence{
      Ping{report, {}, true}, Pong{report}, Keepalive{}, Keepalive{}, Keepalive{}, Keepalive{},
      HandoverResult{"no"}};
  const auto seed = [](StartingRole role, const std::vector<Message>& messages) {
    return static_cast<char>(role) + encode_messages(messages);
  };
  return {seed(StartingRole::kPrimary, replica("", Start{Offset{}})),
          seed(StartingRole::kPrimary, replica("", Start{})),
          seed(StartingRole::kGroupPrimary, replica("g", Start{Offset{}})),
          seed(StartingRole::kGroupPrimary, silence),
          seed(StartingRole::kReplica, second_sync),
          seed(StartingRole::kGroupReplica, second_sync),
          seed(StartingRole::kGroupReplica, silence)};
}

uint64_t nearby_or_extreme(uint64_t number, Random& random) {
  const std::array<uint64_t, 8> choices{0,
                                        1,
                                        number - 1,
                                        number + 1,
                                        number + random.below(100),
                                        uint64_t{1} << random.below(64),
                                        INT64_MAX,
                                        UINT64_MAX};
  return fuzz::any_of(choices, random);
}

// Changes one number or flag, at any depth. Changes of single bytes see to the strings.
void mutate_field(google::protobuf::Message& message, Random& random) {
  using Field = google::protobuf::FieldDescriptor;
  const auto& fields = *message.GetReflection();
  const auto& type = *message.GetDescriptor();
  const Field* field = type.field(static_cast<int>(random.below(type.field_count())));
  if (const auto* choice = field->real_containing_oneof(); choice && random.below(8) > 0) {
    if (const Field* chosen = fields.GetOneofFieldDescriptor(message, choice)) field = chosen;
  }
  if (field->is_repeated()) {
    if (field->cpp_type() != Field::CPPTYPE_MESSAGE) return;
    const int size = fields.FieldSize(message, field);
    const auto index = static_cast<int>(random.below(size + 1));
    mutate_field(index == size ? *fields.AddMessage(&message, field)
                               : *fields.MutableRepeatedMessage(&message, field, index),
                 random);
  } else if (field->cpp_type() == Field::CPPTYPE_MESSAGE) {
    mutate_field(*fields.MutableMessage(&message, field), random);
  } else if (field->cpp_type() == Field::CPPTYPE_UINT64) {
    fields.SetUInt64(&message, field, nearby_or_extreme(fields.GetUInt64(message, field), random));
  } else if (field->cpp_type() == Field::CPPTYPE_INT64) {
    fields.SetInt64(
        &message, field,
        static_cast<int64_t>(nearby_or_extreme(fields.GetInt64(message, field), random)));
  } else if (field->cpp_type() == Field::CPPTYPE_UINT32) {
    fields.SetUInt32(
        &message, field,
        static_cast<uint32_t>(nearby_or_extreme(fields.GetUInt32(message, field), random)));
  } else if (field->cpp_type() == Field::CPPTYPE_BOOL) {
    fields.SetBool(&message, field, !fields.GetBool(message, field));
  }
}

void mutate_peer(std::string& input, Random& random) {
  const google::protobuf::LogSilencer silence;
  wire::Frame frame;
  if (input.empty() || !frame.ParseFromString(input.substr(1))) return;
  auto& messages = *frame.mutable_messages();
  const auto any_index = [&] { return static_cast<int>(random.below(messages.size())); };
  if (messages.empty() || random.below(3) > 0) {
    mutate_field(frame, random);
  } else if (random.below(3) == 0) {
    messages.DeleteSubrange(any_index(), 1);
  } else {
    wire::Message repeated = random.below(3) == 0 ? wire::Message() : messages.Get(any_index());
    messages.Add(std::move(repeated));
    for (int index = messages.size() - 1, place = any_index(); index > place; --index) {
      messages.SwapElements(index, index - 1);
    }
  }
  input = input.front() + frame.SerializeAsString();
}

}  // namespace
}  // namespace ebb::replication

ebb::fuzz::Target ebb::fuzz::peer_target() {
  return {"peer", replication::run_peer, replication::peer_seeds, replication::mutate_peer};
}
