#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cstring>

#include "persistence/common/checksum.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

class StreamPayload : public ServerTest {
 protected:
  StreamPayload() : ServerTest({"--rdbcompression", "no", "--stream-node-max-entries", "3"}) {
    for (const char* const command :
         {"XADD s 1-9 a 1", "XADD s 2-0 a text", "XADD s 2-1 b -70000 c 300", "XADD s 3 a 1",
          "XADD s 4 a 1", "XGROUP CREATE s g 0", "XGROUP CREATE s h $",
          "XREADGROUP GROUP g c COUNT 2 STREAMS s >", "XREADGROUP GROUP g d COUNT 2 STREAMS s >",
          "XDEL s 2-0"}) {
      run(command);
    }
  }

  // With its checksum made right again.
  std::string restore(std::string payload) {
    const size_t body = payload.size() - sizeof(uint64_t);
    const uint64_t checksum = crc64(std::string_view(payload).substr(0, body));
    std::memcpy(&payload[body], &checksum, sizeof checksum);
    return client().run_words({"RESTORE", "t", "0", payload, "REPLACE"});
  }
};

TEST_F(StreamPayload, AndACopyHoldAllThatTheStreamDid) {
  ASSERT_EQ(restore(client().run_for_text("DUMP s")), "OK");
  run("COPY s u");
  const std::string original = run("XINFO STREAM s FULL");
  run("DEL s");
  EXPECT_EQ(run("XINFO STREAM t FULL"), original);
  EXPECT_EQ(run("XINFO STREAM u FULL"), original);
}

TEST_F(StreamPayload, TheDigestSeesEachPartOfAStream) {
  for (const char* const change :
       {"XADD s 5 a 1", "XDEL s 5", "XSETID s 9", "XACK s g 1-9", "XCLAIM s g c 0 3 JUSTID",
        "XCLAIM s g c 0 3", "XGROUP SETID s h 1", "XGROUP CREATECONSUMER s h e"}) {
    const std::string before = run("DEBUG DIGEST");
    run(change);
    EXPECT_NE(run("DEBUG DIGEST"), before) << change;
  }
}

TEST_F(StreamPayload, WithAnyByteChangedIsRefusedOrGivesAStreamThatWorks) {
  const std::string payload = client().run_for_text("DUMP s");
  size_t refused = 0;
  for (size_t index = 1; index < payload.size() - 10; ++index) {
    for (const int flipped : {0x01, 0x02, 0x80, 0xff}) {
      std::string changed = payload;
      changed[index] = static_cast<char>(changed[index] ^ flipped);
      if (const std::string reply = restore(changed); reply != "OK") {
        ASSERT_EQ(reply, "-ERR Bad data format");
        ++refused;
        continue;
      }
      SCOPED_TRACE(fmt::format("byte {} ^ {}", index, flipped));
      ASSERT_EQ(run("XRANGE t - +").size(), run("XREVRANGE t + -").size());
      const std::string digest = run("DEBUG DIGEST-VALUE t");
      ASSERT_EQ(restore(client().run_for_text("DUMP t")), "OK");
      ASSERT_EQ(run("DEBUG DIGEST-VALUE t"), digest);
      ASSERT_THAT(run("XINFO STREAM t FULL"), testing::StartsWith(R"(["length", 4,)"));
      ASSERT_EQ(run("XTRIM t MAXLEN 1"), "3");
    }
  }
  EXPECT_GT(refused, payload.size());
}

TEST_F(StreamPayload, ThatGivesOneEntryToTwoConsumersIsRefused) {
  std::string payload = client().run_for_text("DUMP s");
  const auto raw_id = [](char millis, char sequence) {
    return std::string(7, '\0') + millis + std::string(7, '\0') + sequence;
  };
  payload.replace(payload.rfind(raw_id(3, 0)), 16, raw_id(1, 9));
  EXPECT_EQ(restore(payload), "-ERR Bad data format");
}

}  // namespace
}  // namespace ebb
