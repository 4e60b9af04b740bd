#include <cmath>
#include <random>

#include "persistence/common/checksum.h"
#include "persistence/rdb/dump_payload.h"
#include "persistence/rdb/rdb_reader.h"
#include "persistence/rdb/rdb_writer.h"
#include "tests/unit/persistence/support/rig.h"

namespace ebb {
namespace {

using namespace std::string_literals;
using ::testing::HasSubstr;

// Writes entries as "database key type deadline: elements;".
class Transcript final : public EntrySink {
 public:
  std::string text;

  Status begin(const EntryHeader& header) override {
    constexpr std::array kNames{"string", "list", "set", "zset", "hash", "stream"};
    type_ = header.type;
    text += fmt::format("{} {} {}", header.database, header.key, kNames.at(size_t(type_)));
    text += header.deadline ? fmt::format(" {}:", unix_millis(*header.deadline)) : ":";
    return {};
  }
  Status add(const Element& element) override {
    text += fmt::format(" {}", element.text);
    text += type_ == ValueType::kHash        ? fmt::format("={}", element.value)
            : type_ == ValueType::kSortedSet ? fmt::format("={}", element.score)
                                             : "";
    if (element.deadline) text += fmt::format("@{}", unix_millis(*element.deadline));
    return {};
  }
  Status end() override {
    text += ';';
    return {};
  }

 private:
  ValueType type_ = ValueType::kString;
};

template <typename Number>
std::string little_endian(Number number) {
  return {reinterpret_cast<const char*>(&number), sizeof number};
}

// An RDB string of under 16 KB.
std::string counted(const std::string& bytes) {
  const auto size = static_cast<uint16_t>(bytes.size());
  return little_endian(std::byteswap(static_cast<uint16_t>(0x4000 | size))) + bytes;
}

std::string ziplist(const std::vector<std::string>& items) {
  std::string body;
  uint32_t last = 0;
  for (const std::string& item : items) {
    const auto previous = static_cast<uint32_t>(body.size() - last);
    last = static_cast<uint32_t>(body.size());
    body += (previous < 254 ? std::string(1, char(previous)) : "\xfe" + little_endian(previous));
    body += item;
  }
  return counted(little_endian(uint32_t(body.size() + 11)) + little_endian(last + 10) +
                 little_endian(uint16_t(items.size())) + body + "\xff");
}

std::string listpack(const std::vector<std::string>& items) {
  std::string body;
  for (const std::string& item : items) {
    const size_t size = item.size();
    body += item +
            (size < 128 ? std::string{char(size)} : std::string{char(size >> 7), char(size | 128)});
  }
  return counted(little_endian(uint32_t(body.size() + 7)) + little_endian(uint16_t(items.size())) +
                 body + "\xff");
}

std::string rdb_file(const std::string& records, const std::string& signature = "REDIS0011") {
  const std::string body = signature + records + "\xff";
  return body + little_endian(crc64(body));
}

// The transcript, or the error.
std::string read_file(const std::string& bytes) {
  ByteReader input(bytes);
  Transcript transcript;
  const Result<RdbSummary> summary = read_rdb(input, transcript);
  return summary ? transcript.text : "error " + summary.error().message;
}

std::string read_value(char type, const std::string& value) {
  return read_file(rdb_file(type + "\1k"s + value));
}

std::string dump_payload(const std::string& value, uint16_t version = 11) {
  const std::string body = value + little_endian(version);
  return body + little_endian(crc64(body));
}

void feed(EntrySink& sink, EntryHeader header, const std::vector<Element>& elements) {
  header.element_count = elements.size();
  EXPECT_OK(sink.begin(header));
  for (const Element& element : elements) EXPECT_OK(sink.add(element));
  EXPECT_OK(sink.end());
}

std::string write_file(const std::function<void(EntrySink&)>& fill) {
  MemoryFileSystem files;
  const FilePtr file = must(files.open(kSnapshotPath, OpenMode::kCreate));
  RdbWriter writer(
      *file, {.history_at = [](const SnapshotPoint&) { return LogHistory::parse("9 1 a 0"); }});
  EXPECT_OK(writer.start({.time = unix_time(1234)}));
  fill(writer);
  EXPECT_OK(writer.finish());
  return files.contents(kSnapshotPath);
}

void feed_every_type(EntrySink& sink) {
  feed(sink, {0, "s", ValueType::kString, unix_time(1'800'000'000'123)}, {{"text"}});
  feed(sink, {70, "l", ValueType::kList}, {{"a"}, {""}, {"-129"}, {std::string(40, 'z')}});
  feed(sink, {0, "12", ValueType::kSet}, {{"1"}, {"b"}});
  feed(sink, {3, "z", ValueType::kSortedSet}, {{"a", "", -HUGE_VAL}, {"b", "", 0.1}});
  feed(sink, {3, "h", ValueType::kHash}, {{"f", "v"}, {"70000", ""}});
}

TEST(Checksums, MatchThePublishedCheckValues) {
  EXPECT_EQ(crc64("123456789"), 0xe9c6d914c4b8d9ca);
  EXPECT_EQ(crc64("6789", crc64("12345")), 0xe9c6d914c4b8d9ca);
  EXPECT_EQ(crc32c("123456789"), 0xe3069283);
}

TEST(RdbWriter, WritesEveryTypeWithItsDatabaseAndDeadline) {
  Transcript expected;
  feed_every_type(expected);
  const std::string file = write_file(feed_every_type);
  EXPECT_TRUE(file.starts_with("REDIS0010"));
  EXPECT_EQ(read_file(file), expected.text);
}

TEST(RdbWriter, RecordsTheHistoryAndTheTime) {
  const std::string file = write_file(feed_every_type);
  ByteReader input(file);
  Transcript ignored;
  const RdbSummary summary = must(read_rdb(input, ignored));
  EXPECT_EQ(summary.history->to_string(), "9 1 a 0");
  EXPECT_EQ(summary.time, unix_time(1234));
  EXPECT_EQ(summary.keys, 5U);
}

TEST(RdbWriter, KeepsTextThatOnlyLooksLikeANumber) {
  for (const char* text : {"007", "-0", "+1", "0", "-", "1 ", "127", "128", "-32768", "32768",
                           "2147483647", "2147483648", "-2147483648"}) {
    EXPECT_EQ(read_file(write_file([&](EntrySink& sink) { feed(sink, {0, "k"}, {{text}}); })),
              "0 k string: "s + text + ";");
  }
}

TEST(RdbWriter, StringsOfEveryLengthClassSurviveBufferBoundaries) {
  std::mt19937 random(1);
  std::string noise(700'000, '\0');
  std::ranges::generate(noise, random);
  const auto fill = [&](EntrySink& sink) {
    for (const size_t size : {63, 64, 16383, 16384, 131'072, 262'144, 700'000}) {
      feed(sink, {0, "noise"}, {{noise.substr(0, size)}});
      feed(sink, {0, "same"}, {{std::string(size, 'x')}});
    }
  };
  MemoryFileSystem files;
  files.put(kSnapshotPath, write_file(fill));
  const FilePtr file = must(files.open(kSnapshotPath, OpenMode::kRead));
  ByteReader input(*file, 0, must(file->size()));
  Transcript expected;
  Transcript found;
  fill(expected);
  EXPECT_OK(read_rdb(input, found));
  EXPECT_TRUE(found.text == expected.text);
}

TEST(RdbReader, ReadsEveryZiplistEncoding) {
  const std::string large(300, 'x');
  EXPECT_EQ(read_value(10, ziplist({"\2ab", "\x41\x2c" + large, "\x80\0\0\0\1c"s, "\xf1", "\xfd",
                                    "\xfe\x80", "\xc0\0\x80"s, "\xf0\xff\xff\xff",
                                    "\xd0\0\0\0\x80"s, "\xe0\0\0\0\0\0\0\0\x80"s})),
            "0 k list: ab " + large + " c 0 12 -128 -32768 -1 -2147483648 -9223372036854775808;");
  EXPECT_EQ(read_value(12, ziplist({"\1a", "\0031.5", "\1b", "\4-inf"})),
            "0 k zset: a=1.5 b=-inf;");
  EXPECT_EQ(read_value(13, ziplist({"\xf2", "\xf3"})), "0 k hash: 1=2;");
  EXPECT_EQ(read_value(14, "\2" + ziplist({"\1a"}) + ziplist({"\1b"})), "0 k list: a b;");
}

TEST(RdbReader, ReadsEveryListpackEncoding) {
  const std::string large(300, 'x');
  EXPECT_EQ(read_value(20, listpack({"\x7f", "\x81g", "\xdf\xff", "\xcf\xff", "\xe1\x2c" + large,
                                     "\xf0\1\0\0\0h"s, "\xf1\0\x80"s, "\xf2\0\0\x80"s,
                                     "\xf3\0\0\0\x80"s, "\xf4\0\0\0\0\1\0\0\0"s})),
            "0 k set: 127 g -1 4095 " + large + " h -32768 -8388608 -2147483648 4294967296;");
  EXPECT_EQ(read_value(16, listpack({"\x81g", "\5"})), "0 k hash: g=5;");
  EXPECT_EQ(read_value(17, listpack({"\x81g", "\x83inf"})), "0 k zset: g=inf;");
  EXPECT_EQ(read_value(18, "\2\2" + listpack({"\1"}) + "\1\5plain"), "0 k list: 1 plain;");
}

TEST(RdbReader, ReadsZipmapsIntsetsTextScoresAndLzf) {
  const std::string large(300, 'x');
  EXPECT_EQ(read_value(9, counted("\2\1f\1\2v..\1g\xfe\x2c\1\0\0\0"s + large + "\xff")),
            "0 k hash: f=v g=" + large + ";");
  EXPECT_EQ(read_value(11, counted("\2\0\0\0\2\0\0\0\xff\xff\5\0"s)), "0 k set: -1 5;");
  EXPECT_EQ(read_value(11, counted("\x08\0\0\0\1\0\0\0\0\0\0\0\1\0\0\0"s)), "0 k set: 4294967296;");
  EXPECT_EQ(read_value(3, "\3\1a\0032.5\1b\xfe\1c\xff"), "0 k zset: a=2.5 b=inf c=-inf;");
  EXPECT_EQ(read_value(0, "\xc3\5\x0a\0a\xe0\0\0"s), "0 k string: aaaaaaaaaa;");
}

TEST(RdbReader, ReadsOldDeadlinesAndSkipsHints) {
  const std::string hints = "\xfa\1a\1b\xfe\2\xfb\1\1\xf4\1\1\1";
  const std::string first = "\xfd\x10\0\0\0\xf8\7\xf9\5\0\1k\1v"s;
  EXPECT_EQ(read_file(rdb_file(hints + first + "\0\1j\1w"s)), "2 k string 16000: v;2 j string: w;");
}

TEST(RdbReader, ReadsVersionsOneToTwelveAndValkeys) {
  for (int version = 1; version <= 12; ++version) {
    std::string file = rdb_file("\0\1k\1v"s, fmt::format("REDIS{:04}", version));
    file.resize(file.size() - (version < 5 ? 8 : 0));
    EXPECT_EQ(read_file(file), "0 k string: v;") << version;
  }
  EXPECT_EQ(read_file(rdb_file("\0\1k\1v"s, "VALKEY080")), "0 k string: v;");
}

TEST(RdbReader, NamesAnUnknownVersion) {
  EXPECT_THAT(read_file(rdb_file("", "REDIS0013")), HasSubstr("RDB version 13 is unknown"));
  EXPECT_THAT(read_file(rdb_file("", "VALKEY081")), HasSubstr("RDB version 81 is unknown"));
  EXPECT_THAT(read_file("hello, world"), HasSubstr("not an RDB file"));
}

TEST(RdbReader, NamesWhatEbbLacks) {
  const std::string module_id = "\x81\x45\xe2\x52\x38\xdf\x91\x2c\0"s;
  EXPECT_THAT(read_value(7, module_id), HasSubstr("module ReJSON-RL"));
  EXPECT_THAT(read_file(rdb_file("\xf7" + module_id)), HasSubstr("module ReJSON-RL"));
  EXPECT_THAT(read_file(rdb_file("\xf6")), HasSubstr("functions"));
}

TEST(RdbReader, ReadsEachLayoutOfAHashWithFieldDeadlines) {
  const std::string expected = "0 k hash: f=v@9 g=w;";
  const std::string packed = listpack({"\201f", "\201v", "\11", "\201g", "\201w", "\0"s});
  EXPECT_EQ(read_value(22, "\2\11\1f\1v\0\1g\1w"s), expected);
  EXPECT_EQ(read_value(23, packed), expected);
  EXPECT_EQ(read_value(24, little_endian(int64_t{7}) + "\2\3\1f\1v\0\1g\1w"s), expected);
  EXPECT_EQ(read_value(25, little_endian(int64_t{9}) + packed), expected);
  const std::string valkeys =
      "\26\1k\2\1f\1v" + little_endian(int64_t{9}) + "\1g\1w" + little_endian(int64_t{-1});
  EXPECT_EQ(read_file(rdb_file(valkeys, "VALKEY080")), expected);
}

TEST(RdbReader, RefusesMalformedFieldDeadlines) {
  EXPECT_THAT(read_value(23, listpack({"\201f", "\201v"})), HasSubstr("lacks its value"));
  EXPECT_THAT(read_value(23, listpack({"\201f", "\201v", "\201x"})), HasSubstr("not a number"));
  for (const int64_t earliest : {INT64_MIN, INT64_MAX}) {
    EXPECT_THAT(read_value(24, little_endian(earliest) + "\1\3\1f\1v"), HasSubstr("out of range"));
  }
}

TEST(RdbReader, LeavesOutEmptyCollectionsAndTheirDeadlines) {
  EXPECT_EQ(read_file(rdb_file("\xfd\1\0\0\0\2\1e\0\0\1k\1v"s)), "0 k string: v;");
}

TEST(RdbReader, RefusesMalformedValuesEvenWithTheRightChecksum) {
  EXPECT_THAT(read_value(3, "\1\1a\xfd"), HasSubstr("not a number"));
  EXPECT_THAT(read_value(5, "\1\1a" + little_endian(std::nan(""))), HasSubstr("not a number"));
  EXPECT_THAT(read_value(17, listpack({"\1", "\x81x"})), HasSubstr("not a number"));
  EXPECT_THAT(read_value(16, listpack({"\1"})), HasSubstr("lacks its value"));
  EXPECT_THAT(read_value(11, counted("\2\0\0\0\2\0\0\0\5\0\5\0"s)), HasSubstr("out of order"));
  EXPECT_THAT(read_value(11, counted("\3\0\0\0\1\0\0\0\5\0\0"s)), HasSubstr("its header"));
  EXPECT_THAT(read_value(20, counted("\x09\0\0\0\2\0\1\1\xff"s)), HasSubstr("its header"));
  EXPECT_THAT(read_value(20, counted("\x09\0\0\0\1\0\1\2\xff"s)), HasSubstr("its own size"));
  EXPECT_THAT(read_value(0, "\xc3\2\5\xe0\0"s), HasSubstr("compressed string is malformed"));
  EXPECT_THAT(read_value(18, "\1\3"), HasSubstr("unknown kind"));
  EXPECT_THAT(read_value(8, ""), HasSubstr("unknown type 8"));
}

TEST(RdbReader, AnAnnouncedLengthReservesNoMemory) {
  const std::string vast = "\x81\x7f\xff\xff\xff\xff\xff\xff\xff";
  EXPECT_THAT(read_value(0, vast), HasSubstr("ends early"));
  EXPECT_THAT(read_value(1, vast + "\1a"), HasSubstr("error"));
  EXPECT_THAT(read_value(0, "\xc3\1\x80\xff\xff\xff\xff\0"s), HasSubstr("cannot hold"));
}

TEST(RdbReader, RefusesEveryTruncationAndEveryFlippedBit) {
  const std::string file = write_file(feed_every_type);
  for (size_t index = 0; index < file.size(); ++index) {
    ASSERT_THAT(read_file(file.substr(0, index)), ::testing::StartsWith("error")) << index;
    for (int bit = 0; bit < 8; ++bit) {
      std::string changed = file;
      changed[index] = static_cast<char>(changed[index] ^ (1 << bit));
      ASSERT_THAT(read_file(changed), ::testing::StartsWith("error")) << index << " bit " << bit;
    }
  }
}

TEST(RdbReader, OnlyRedisMayLeaveTheChecksumOut) {
  const auto zeroed = [](std::string file) { return file.replace(file.size() - 8, 8, 8, '\0'); };
  EXPECT_EQ(read_file(zeroed(rdb_file("\0\1k\1v"s))), "0 k string: v;");
  EXPECT_THAT(read_file(zeroed(write_file(feed_every_type))), HasSubstr("checksum"));
}

TEST(DumpPayload, CarriesAValueToAnotherKey) {
  DumpPayloadWriter writer;
  feed(writer, {0, "from", ValueType::kHash, unix_time(1)}, {{"f", "v"}});
  const std::string payload = writer.take();
  EXPECT_EQ(payload, dump_payload("\4\1\1f\1v", 10));
  Transcript transcript;
  EXPECT_OK(read_dump_payload(payload, {.database = 2, .key = "to"}, transcript));
  EXPECT_EQ(transcript.text, "2 to hash: f=v;");
}

TEST(DumpPayload, RefusesWhatIsNotExactlyOneValue) {
  Transcript sink;
  EXPECT_FALSE(dump_payload_is_intact("short"));
  EXPECT_FALSE(dump_payload_is_intact(dump_payload("\0\1v"s, 13)));
  EXPECT_FALSE(dump_payload_is_intact("x" + dump_payload("\0\1v"s)));
  EXPECT_FAILS(read_dump_payload(dump_payload("\0\1vx"s), {}, sink), "goes on");
  EXPECT_FAILS(read_dump_payload(dump_payload("\2\0"s), {}, sink), "empty collection");
  EXPECT_FAILS(read_dump_payload(dump_payload(""), {}, sink), "ends early");
  const std::string module_value = "\7\x81\x45\xe2\x52\x38\xdf\x91\x2c\0"s;
  EXPECT_EQ(read_dump_payload(dump_payload(module_value), {}, sink).error().system_code, ENOTSUP);
}

}  // namespace
}  // namespace ebb
