// RDB files and RESTORE payloads. An input is a file without its checksum, or else a payload
// without its version and checksum. The right ones are added.

#include "persistence/aof/replay.h"
#include "persistence/common/checksum.h"
#include "persistence/dataset/stream_id.h"
#include "persistence/rdb/dump_payload.h"
#include "persistence/rdb/encoder.h"
#include "persistence/rdb/rdb_reader.h"
#include "server/base/words.h"
#include "server/commands/debug/digest.h"
#include "tests/fuzz/support/command_lines.h"
#include "tests/fuzz/support/target.h"
#include "tests/fuzz/support/transcript.h"

namespace ebb::fuzz {
namespace {

using namespace std::string_literals;

constexpr const char* kSnapshotPath = "/data/dump.rdb";

template <typename Number>
std::string little_endian(Number number) {
  return {reinterpret_cast<const char*>(&number), sizeof number};
}

std::string with_checksum(const std::string& bytes) {
  return bytes + little_endian(crc64(bytes));
}

void check_file(const std::string& file) {
  ByteReader bytes(file);
  DiscardingTarget nowhere;
  if (asks_for_much(file) || !read_rdb(bytes, nowhere)) return;

  MemoryFileSystem files;
  files.put(kSnapshotPath, file);
  LocalServer server(files, LocalServer::Aof::kOff);
  const Result<LoadReport> report = server.load();
  if (!report) return;
  server.lead({report->history.end().epoch.counter + 1, 7});
  const std::string digest = server.digest();
  require(server.reload() && server.digest() == digest, "what was loaded survives being saved");
}

// A value that contradicts itself does harm only when it is used.
void use_value(Primary& primary, const std::string& type, Random random) {
  const auto takes_type = [&type](std::string_view group) {
    if (type == "zset") return group == "sorted-set" || group == "geo";
    return group == type || (type == "string" && (group == "bitmap" || group == "hyperloglog"));
  };
  for (const Command& command : command_table().all()) {
    if (!takes_type(command.group) || random.below(2) == 0) continue;
    primary.play(
        fmt::format("COPY value {} REPLACE\n{}", command.group, make_line(command, random)));
  }
}

void check_payload(const std::string& payload) {
  DiscardingTarget nowhere;
  if (!read_dump_payload(payload, {}, nowhere)) return;

  Primary primary;
  TestClient& client = primary.client();
  if (client.run_words({"RESTORE", "value", "0", payload}) != "OK") {
    return require(client.run("DBSIZE") == "0", "a refused payload leaves no key");
  }
  const auto& keys = primary.server().data_set().keyspace.database(0).table();
  if (keys.find("value") == nullptr) return;  // all its fields had expired
  const std::string reply =
      client.run_words({"RESTORE", "copy", "0", client.run_for_text("DUMP value")});
  require(reply == "OK" && digest_of(keys.find("copy")) == digest_of(keys.find("value")),
          "a value survives DUMP and RESTORE", reply);
  use_value(primary, client.run("TYPE value"), Random(crc64(payload)));
  primary.check();
}

void check_libraries(const std::string& payload) {
  if (asks_for_much(payload)) return;
  Primary primary;
  if (primary.client().run_words({"FUNCTION", "RESTORE", payload}) != "OK") {
    require(primary.client().run("FUNCTION LIST") == "[]", "a refused payload leaves no library");
  }
  primary.play("@reload");
  primary.check();
}

void run_rdb(std::string_view input) {
  ByteReader start(input);
  if (starts_with_rdb(start).value()) return check_file(with_checksum(std::string(input)));
  const std::string payload =
      with_checksum(std::string(input) + little_endian(uint16_t{rdb::kNewestRedisVersion}));
  input.starts_with(static_cast<char>(rdb::Opcode::kFunction)) ? check_libraries(payload)
                                                               : check_payload(payload);
}

// Redis's packed encodings, which Ebb reads and never writes. Each holds "a" and 1.
std::vector<std::string> packed_seeds() {
  using enum rdb::Type;
  const auto value = [](rdb::Type type, const std::string& prefix, const std::string& packed) {
    return static_cast<char>(type) + prefix + static_cast<char>(packed.size()) + packed;
  };
  const std::string listpack = little_endian(12) + "\2\0\x81"s + "a\2\1\1\xff";
  const std::string ziplist = little_endian(16) + little_endian(13) + "\2\0\0\1a\3\xf2\xff"s;
  std::vector<std::string> seeds{
      value(kListOfListpacks, "\1\2", listpack),
      value(kListOfZiplists, "\1", ziplist),
      value(kHashZipmap, "", "\1\1a\1\0"s + "1\xff"),
      value(kSetIntset, "", little_endian(2) + little_endian(2) + "\1\0\2\0"s),
      value(kSortedSetWithTextScores, "\1\1a", "1"),
  };
  for (const rdb::Type type : {kHashListpack, kSetListpack, kSortedSetListpack}) {
    seeds.push_back(value(type, "", listpack));
  }
  for (const rdb::Type type : {kHashZiplist, kListZiplist, kSortedSetZiplist}) {
    seeds.push_back(value(type, "", ziplist));
  }
  // A field with a deadline, in the layouts that Ebb does not write.
  const std::string deadline = little_endian(int64_t{1'800'000'000'700});
  const std::string timed = little_endian(22) + "\3\0\x81"s + "a\2\1\1\xf4" + deadline + "\x09\xff";
  seeds.push_back(value(kHashListpackWithDeadlines, deadline, timed));
  seeds.push_back(value(kEarlyHashListpackWithDeadlines, "", timed));
  seeds.push_back(value(kEarlyHashWithDeadlines, "\1\0\1a"s, "1"));
  seeds.push_back("VALKEY080" + value(kEarlyHashWithDeadlines, "\1k\1\1a", "1") + deadline +
                  '\xff');
  return seeds;
}

// A stream with one group, one consumer and two pending entries, in Redis 7.2's layout: a consumer
// also has the time at which it was last active.
std::string in_newest_layout(std::string stream) {
  constexpr size_t kOwnedBytes = 1 + 2 * sizeof(StreamId);
  stream.front() = static_cast<char>(rdb::Type::kStream3);
  return stream.insert(stream.size() - kOwnedBytes, little_endian(int64_t{1}));
}

std::vector<std::string> rdb_seeds() {
  constexpr size_t kChecksumBytes = 8;
  constexpr size_t kFooterBytes = 2 + kChecksumBytes;
  std::vector<std::string> seeds = packed_seeds();
  // A file as Redis writes it, with hints and a deadline in seconds.
  seeds.push_back("REDIS0009\xfa\1a\xc0\1\xfe\1\xfb\1\1\xf8\1\xf9\1\xfd\0\0\0\x70\0\1k\1v\xff"s);

  Primary primary;
  primary.play(sample_data());
  const auto value_of = [&primary](const std::string& key) {
    const std::string payload = primary.client().run_for_text("DUMP " + quote_word(key));
    return payload.substr(0, payload.size() - kFooterBytes);
  };
  seeds.push_back(value_of("set:2"));
  // Hardly any change to compressed bytes would get past the decompression.
  primary.play("CONFIG SET rdbcompression no\nDEL bitmap:2");
  for (const std::string& key : primary.client().run_for_list("KEYS *")) {
    seeds.push_back(value_of(key));
  }
  seeds.push_back(in_newest_layout(value_of("stream")));
  primary.play(
      R"lua(FUNCTION LOAD "#!lua name=a\nredis.register_function('a', function() end)")lua");
  const std::string libraries = primary.client().run_for_text("FUNCTION DUMP");
  seeds.push_back(libraries.substr(0, libraries.size() - kFooterBytes));
  primary.play("@reload");
  const std::string file = primary.files().contents(kSnapshotPath);
  seeds.push_back(file.substr(0, file.size() - kChecksumBytes));
  return seeds;
}

}  // namespace

Target rdb_target() {
  return {"rdb", run_rdb, rdb_seeds};
}

}  // namespace ebb::fuzz
