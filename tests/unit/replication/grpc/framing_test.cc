#include "replication/grpc/framing.h"

#include <gtest/gtest.h>

#include <vector>

#include "proto/replication.pb.h"
#include "tests/unit/replication/support/batches.h"

namespace ebb::replication {
namespace {

wire::Frame next_frame(FrameWriter& writer) {
  wire::Frame frame;
  EXPECT_TRUE(frame.ParseFromString(writer.take().text()));
  return frame;
}

wire::Frame frame_of(Message message) {
  FrameWriter writer;
  writer.push(std::move(message));
  return next_frame(writer);
}

TEST(Framing, WhatHasQueuedUpGoesOutAsOneFrameInOrder) {
  FrameWriter writer;
  for (uint64_t i = 0; i < 100; ++i) writer.push(Append{patterned_batch(i * 50, 50)});
  writer.push(Commit{Offset{5000}});
  wire::Frame frame = next_frame(writer);
  EXPECT_EQ(writer.queued(), 0);

  const std::vector<Message> messages = FrameReader().read(frame).value();
  ASSERT_EQ(messages.size(), 101);
  EXPECT_TRUE(same_batch(*std::get<Append>(messages[99]).batch, *patterned_batch(4950, 50)));
  EXPECT_EQ(std::get<Commit>(messages[100]).offset, Offset{5000});
}

TEST(Framing, ALargeBatchIsSplitAndEachPieceShowsThatThePeerLives) {
  const BatchPtr batch = patterned_batch(9, 3 * kFrameBytes + 1);
  FrameWriter writer;
  writer.push(Append{batch});
  FrameReader reader;
  wire::Frame frame;
  for (int piece = 0; piece < 3; ++piece) {
    frame = next_frame(writer);
    EXPECT_LT(frame.ByteSizeLong(), 2 * kFrameBytes);
    EXPECT_TRUE(std::holds_alternative<Keepalive>(reader.read(frame).value().at(0)));
  }
  frame = next_frame(writer);
  EXPECT_TRUE(same_batch(*std::get<Append>(reader.read(frame).value().at(0)).batch, *batch));
}

TEST(Framing, ABatchWithLentValuesArrivesWhole) {
  const std::string lent = patterned_batch(0, kFrameBytes + 5)->payload.text();
  const auto batch =
      std::make_shared<const Batch>(Epoch{1, 7}, Offset{9}, unix_time(1234),
                                    Payload("abcd", {{2, 2, lent}, {lent.size() + 3, 3, "e"}}));
  FrameWriter writer;
  writer.push(Append{batch});
  FrameReader reader;
  std::vector<Message> messages;
  for (wire::Frame frame; writer.queued() > 0; messages = reader.read(frame).value())
    frame = next_frame(writer);
  EXPECT_EQ(std::get<Append>(messages.at(0)).batch->payload.text(), "ab" + lent + "ced");
}

TEST(Framing, ABatchThatFitsAFrameIsOneMessageWhateverItLends) {
  const wire::Frame frame = frame_of(Append{std::make_shared<const Batch>(
      Epoch{1, 7}, Offset{9}, unix_time(1234), Payload("abcd", {{2, 2, "lent"}}))});
  ASSERT_EQ(frame.messages_size(), 1);
  EXPECT_EQ(frame.messages(0).batch_piece().payload(), "ablentcd");
}

TEST(Framing, ALargePayloadIsLentToTheFrameAndNotCopied) {
  const BatchPtr batch = patterned_batch(0, 100'000);
  FrameWriter writer;
  writer.push(Append{batch});
  EXPECT_EQ(writer.queued_bytes(), 100'000);
  EXPECT_EQ(writer.take().pieces().at(1).data(), batch->payload.piece_at(0).data());
  EXPECT_EQ(writer.queued_bytes(), 0);
}

TEST(Framing, ABatchThatIsBrokenOffIsRefused) {
  for (const Message& intruder : {Message(Commit{}), Message(Append{patterned_batch(5, 5)})}) {
    FrameReader reader;
    wire::Frame first = frame_of(Append{patterned_batch(0, kFrameBytes + 1)});
    ASSERT_TRUE(reader.read(first));
    wire::Frame second = frame_of(intruder);
    EXPECT_FALSE(reader.read(second));
  }
}

TEST(Framing, AHostThatCouldForgeAFieldIsRefused) {
  for (const char* host : {"a,port=1", "a b", "a\r\nrole:master"}) {
    wire::Frame frame = frame_of(Hello{.sender = {{host, 1}, 1}});
    EXPECT_FALSE(FrameReader().read(frame)) << host;
  }
  wire::Frame frame = frame_of(Hello{.sender = {{"fe80::1", 1}, 1}});
  EXPECT_TRUE(FrameReader().read(frame));
}

}  // namespace
}  // namespace ebb::replication
