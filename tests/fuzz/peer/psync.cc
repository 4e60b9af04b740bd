// What a Redis sends to a node that follows it. An input is the bytes of its connections, where
//
//   @read   on a line of its own, ends what one read returns
//   @link   ends a connection, after which the node dials again
//
// Redis may leave a snapshot's checksum as zeros, so none is put right.

#include <absl/strings/str_split.h>

#include <algorithm>
#include <cerrno>
#include <deque>

#include "replication/redis/link.h"
#include "server/engine/redis_stream.h"
#include "tests/fuzz/peer/lone_node.h"
#include "tests/fuzz/support/command_lines.h"
#include "tests/fuzz/support/target.h"
#include "tests/fuzz/support/transcript.h"

namespace ebb::replication {
namespace {

constexpr const char* kEndOfRead = "@read\n";
constexpr const char* kEndOfLink = "@link\n";
constexpr size_t kMostLinks = 4;

class RecordedRedis final : public RedisChannel {
 public:
  RecordedRedis(const std::string& bytes, const LinkMailbox& mailbox)
      : reads_(absl::StrSplit(bytes, kEndOfRead)), mailbox_(mailbox) {}

  Status open(const Address& /*address*/) override { return {}; }
  Status send(std::string_view /*bytes*/) override { return {}; }
  Result<size_t> receive(std::span<char> room) override {
    if (reads_.empty() || mailbox_.hung_up()) return failure("the connection is closed");
    const size_t count = reads_.front().copy(room.data(), room.size());
    if (reads_.front().erase(0, count).empty()) reads_.pop_front();
    return count;
  }

 private:
  std::deque<std::string> reads_;
  const LinkMailbox& mailbox_;
};

// Does what RedisBridge does for one link, on this thread.
void follow_once(const std::string& bytes, LoneNode& node, RedisMemory& memory) {
  fuzz::LocalServer& server = node.server();
  MemoryFileSystem scratch;
  LinkMailbox mailbox;
  RecordedRedis redis(bytes, mailbox);
  node.relay_to(&mailbox);
  const RedisLink::Parts parts{
      .host = server.node().host,
      .clock = server.loop().clock(),
      .memory = memory,
      .mailbox = mailbox,
      .tell_core = [&node](Message message) { node.hear_from_primary(std::move(message)); },
      .make_file = [&scratch] { return scratch.open("/data/sync", OpenMode::kCreate); },
      .history = server.store().history(),
      .random = 1};
  const Error cause = RedisLink(parts, redis).run().error();
  if (cause.system_code == ENOTSUP) memory.replication_id.clear();
  node.relay_to(nullptr);
  node.lose_primary(cause.message);
}

// How far the commands were followed, in which database, and what stopped them.
std::tuple<uint64_t, uint32_t, std::string> translate_in_reads(std::string_view bytes,
                                                               size_t read_size) {
  RedisStream stream(fuzz::command_table(), 16, 0);
  uint64_t followed = 0;
  Translation last;
  for (size_t start = 0; start < bytes.size() && last.obstacle; start += read_size) {
    last = stream.translate(bytes.substr(start, read_size));
    followed += last.stream_bytes;
  }
  return {followed, last.database, last.obstacle ? "" : last.obstacle.error().message};
}

void run_psync(std::string_view input) {
  const std::vector<std::string> links = absl::StrSplit(std::string(input), kEndOfLink);
  if (links.size() > kMostLinks || fuzz::asks_for_much(input)) return;
  const std::vector<std::string> reads = absl::StrSplit(links.back(), kEndOfRead);
  fuzz::require(translate_in_reads(reads.back(), 7) == translate_in_reads(reads.back(), 1 << 20),
                "it does not matter how the commands are split");

  MemoryFileSystem files;
  auto node = std::make_unique<LoneNode>(files, LoneNode::StartingRole::kReplica);
  RedisMemory memory;
  for (const std::string& link : links) follow_once(link, *node, memory);
  LoneNode::check_restart(std::move(node), files);
}

std::vector<std::string> psync_seeds() {
  using namespace std::string_literals;
  const std::string greeting = "+OK\r\n+OK\r\n";
  const std::string offer = greeting + "\n+FULLRESYNC first 100\r\n\n";
  const std::string snapshot = "REDIS0011\xfa\x0erepl-stream-db\xc0\1\xfe\1\0\6string\1v"s +
                               "\1\4list\2\1a\1b\xff" + std::string(sizeof(uint64_t), '\0');
  const std::string counted = fmt::format("${}\r\n{}", snapshot.size(), snapshot);
  const std::string mark(40, 'm');
  const std::string synced = offer + counted + kEndOfRead;
  const auto encoded = [](std::string_view lines) {
    std::string bytes;
    for (const std::string& line : fuzz::lines_of(lines)) bytes += encode_command(line);
    return bytes;
  };

  fuzz::Primary source;
  source.play("SADD set a 1");
  std::string restore;
  const std::string payload = source.client().run_for_text("DUMP set");
  encode_request(std::vector<std::string_view>{"RESTORE", "set", "0", payload}, restore);
  return {
      synced + encoded("PING\nSELECT 0\nSET k v PXAT 1800000000100\nREPLCONF GETACK *"),
      synced + std::string(fuzz::sample_data().substr(0, fuzz::sample_data().find("XREAD"))),
      synced + "MULTI\nRPUSH list c\n" + kEndOfRead + "SELECT 2\nINCR n\nEXEC\n" + restore,
      synced + "MOVE list 2\nSWAPDB 1 2\nCOPY list b DB 3\nSCRIPT LOAD a\nPUBLISH a b\n",
      offer + "$EOF:" + mark + "\r\n" + snapshot + mark + kEndOfRead + "DEL list\n",
      synced + "INCR n\nMULTI\n" + kEndOfLink + greeting + "+CONTINUE second\r\nINCR n\n",
      synced + "INCR list\n" + kEndOfLink + greeting + "+CONTINUE\r\n" + kEndOfLink + synced,
      synced + kEndOfLink + greeting + "+FULLRESYNC other 5\r\n" + kEndOfLink + offer + counted,
      greeting + "-NOMASTERLINK\r\n" + kEndOfLink + synced + "EVAL a 0\n",
  };
}

void mutate_psync(std::string& input, Random& random) {
  constexpr std::string_view kTurns[] = {"MULTI\n", "EXEC\n", "SELECT 0\n", kEndOfRead};
  // The end is the one place that is sure not to be inside the snapshot.
  const size_t line_end = input.find('\n', random.below(input.size() * 2 + 1));
  input.insert(line_end == std::string::npos ? input.size() : line_end + 1,
               random.below(4) == 0 ? std::string(fuzz::any_of(kTurns, random))
                                    : fuzz::make_logged_line(random) + '\n');
}

}  // namespace
}  // namespace ebb::replication

ebb::fuzz::Target ebb::fuzz::psync_target() {
  return {"psync", replication::run_psync, replication::psync_seeds, replication::mutate_psync};
}
