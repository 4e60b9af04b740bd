#include "tests/fuzz/support/transcript.h"

#include <absl/strings/str_split.h>

#include <algorithm>
#include <utility>

#include "server/base/numbers.h"
#include "server/base/words.h"
#include "server/clients/pause.h"
#include "server/dispatch/command_table.h"
#include "tests/fuzz/support/command_lines.h"
#include "tests/fuzz/support/target.h"

namespace ebb::fuzz {
namespace {

constexpr int64_t kLongestWaitMillis = 3000;

// Administrative commands can read files, dial other hosts, sleep or exit. So one runs only if it
// is listed here, and a new one is left out until somebody has looked at it.
bool is_contained(const Command& command, Arguments words) {
  constexpr std::string_view kHarmless[] = {
      "acl|deluser", "acl|dryrun", "acl|getuser", "acl|list",   "acl|log",
      "acl|setuser", "acl|users",  "client|",     "config|get", "config|resetstat",
      "latency|",    "monitor",    "pfdebug",     "role",       "slowlog|"};
  if (command.name == "config|set") {
    return words.size() == 4 && std::ranges::count(fuzzed_settings(), words[2]) > 0;
  }
  if (!command.has(kAdmin)) return command.name != "migrate";
  return std::ranges::any_of(kHarmless,
                             [&](std::string_view name) { return command.name.starts_with(name); });
}

}  // namespace

std::vector<std::string> lines_of(std::string_view text) {
  return absl::StrSplit(std::string(text), '\n');
}

std::string_view sample_data() {
  return R"(SET string abcabc
SET string:2 10 PX 1500
SET bitmap "\x0f\xf0\x00"
SETBIT bitmap:2 9000 1
RPUSH list a b c 1 a
RPUSH list:2 3 1 2
SADD set 1 2 3
SADD set:2 a b 1 ----------------------------------------------------------------------
HSET hash a 1 b x
HSET hash:2 a 1.5 c ----------------------------------------------------------------------
HPEXPIRE hash:2 700 FIELDS 1 a
ZADD sorted-set 1 a 1 b 2.5 c
ZADD sorted-set:2 -inf a 0 1 9 ----------------------------------------------------------------------
XADD stream 1-1 a 1
XADD stream 2-0 a 2 b 3
XADD stream 3-0 a 4
XGROUP CREATE stream group 0
XREADGROUP GROUP group a COUNT 2 STREAMS stream >
XGROUP CREATE stream:2 group $ MKSTREAM
PFADD hyperloglog a b c
PFADD hyperloglog:2 c 1
GEOADD geo 13.4 52.5 a 13.5 52.4 b
GEOADD geo:2 -179.9 -85 a 179.9 85 c
)";
}

Primary::Primary() {
  require(server_.load().has_value(), "an empty folder loads");
  server_.lead({1, 7});
}

TestClient& Primary::client() {
  if (present_ == nullptr || present_->is_closed()) present_ = &server_.connect();
  return *present_;
}

void Primary::play(std::string_view transcript) {
  for (const std::string& line : lines_of(transcript)) {
    const auto words = split_words(line);
    if (!words || words->empty() || asks_for_much(line)) continue;
    words->front().starts_with('@') ? direct(*words) : play_line(*words);
  }
}

void Primary::play_line(const std::vector<std::string>& words) {
  const std::vector<std::string_view> views(words.begin(), words.end());
  const Command* const command = server_.process().commands.find(views);
  if (command != nullptr && !is_contained(*command, views)) return;
  if (client().run_words(words).empty()) previous_ = std::exchange(present_, nullptr);
}

void Primary::direct(const std::vector<std::string>& words) {
  const std::string& name = words.front();
  if (name == "@wait") {
    const int64_t millis = parse_integer(words.back()).value_or(0);
    server_.loop().advance(Millis(std::clamp<int64_t>(millis, 0, kLongestWaitMillis)));
  } else if (name == "@connect") {
    previous_ = std::exchange(present_, nullptr);
  } else if (name == "@switch") {
    std::swap(previous_, present_);
  } else if (name == "@hangup") {
    client().disconnect();
  } else if (name == "@reload" && server_.process().pause.scope() == Pause::Scope::kNothing) {
    const Status reloaded = server_.reload();
    require(reloaded.has_value(), "a snapshot loads", reloaded ? "" : reloaded.error().message);
  }
}

void Primary::check() {
  for (TestClient& connection : server_.clients()) connection.take();

  MemoryFileSystem replica_files;
  LocalServer replica(replica_files, LocalServer::Aof::kOff);
  require(replica.load().has_value(), "an empty folder loads");
  for (const BatchPtr& batch : server_.node().batches) {
    if (const Status applied = replica.apply(batch); !applied) {
      require(false, "a replica applies what its primary logs",
              applied.error().message + '\n' + batch->payload.text());
    }
  }
  require(replica.digest() == server_.digest(), "a replica ends with its primary's data");
}

}  // namespace ebb::fuzz
