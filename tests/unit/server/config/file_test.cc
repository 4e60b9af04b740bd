#include "tests/unit/server/config/configuration_fixture.h"

namespace ebb {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;

using ConfigFile = ConfigurationFixture;

TEST_F(ConfigFile, SkipsCommentsAndBlankLinesAndNeedsNoLastLineEnd) {
  ASSERT_EQ(load("# it's a comment\n\n   # another\n\tport \t 7000  \ntimeout 5"), "OK");
  EXPECT_EQ(settings().port, 7000);
  EXPECT_EQ(settings().timeout, std::chrono::seconds(5));
  EXPECT_EQ(configuration->file(), file);
}

TEST_F(ConfigFile, ReadsQuotedValues) {
  ASSERT_EQ(load("requirepass \"a b\\x00#\"\nmasterauth 'it\\'s'\nmasteruser a#b\n"), "OK");
  EXPECT_EQ(settings().requirepass, std::string("a b\0#", 5));
  EXPECT_EQ(settings().masterauth, "it's");
  EXPECT_EQ(settings().masteruser, "a#b");
}

TEST_F(ConfigFile, TakesAnyLetterCase) {
  ASSERT_EQ(load("AppendOnly YES\nMAXMEMORY-POLICY AllKeys-LRU\nMaxMemory 2Gb\n"), "OK");
  EXPECT_TRUE(settings().appendonly);
  EXPECT_EQ(settings().maxmemory_policy, MaxmemoryPolicy::kAllKeysLru);
  EXPECT_EQ(settings().maxmemory, size_t{2} << 30);
}

TEST_F(ConfigFile, TakesTheOlderNames) {
  ASSERT_EQ(load("slaveof db1 6380\nSLAVE-serve-stale-data no\nhash-max-ziplist-entries 7\n"),
            "OK");
  EXPECT_EQ(settings().replicaof, (HostAndPort{"db1", 6380}));
  EXPECT_FALSE(settings().replica_serve_stale_data);
  EXPECT_EQ(settings().hash_max_listpack_entries, 7);
}

TEST_F(ConfigFile, TheLastOfRepeatedLinesWins) {
  ASSERT_EQ(load("port 1\nport 2\nbind a b\nbind c\nreplicaof a 1\nreplicaof NO ONE\n"), "OK");
  EXPECT_EQ(settings().port, 2);
  EXPECT_THAT(settings().bind, ElementsAre("c"));
  EXPECT_EQ(settings().replicaof, std::nullopt);
}

TEST_F(ConfigFile, SaveLinesReplaceTheDefaultThenAddUp) {
  ASSERT_EQ(load("save 900 1\nsave \"300 10\"\nsave 60 5 30 9\n"), "OK");
  EXPECT_EQ(get("save"), "900 1 300 10 60 5 30 9");
  ASSERT_EQ(load("save 900 1\nsave \"\"\nsave 5 5\n"), "OK");
  EXPECT_EQ(get("save"), "5 5");
}

TEST_F(ConfigFile, EachOutputBufferLineChangesOneClass) {
  ASSERT_EQ(load("client-output-buffer-limit normal 1kb 1k 3\n"
                 "client-output-buffer-limit replica 0 0 0\n"),
            "OK");
  EXPECT_EQ(get("client-output-buffer-limit"),
            "normal 1024 1000 3 slave 0 0 0 pubsub 33554432 8388608 60");
}

TEST_F(ConfigFile, TakesEveryKindOfLineEndAndCountsLinesByIt) {
  for (const std::string end : {"\r\n", "\r", "\n"}) {
    ASSERT_EQ(load(fmt::format("port 7000{0}requirepass x{0}", end)), "OK");
    EXPECT_EQ(settings().requirepass, "x");
    EXPECT_THAT(load(fmt::format("port 7000{0}{0}port x{0}", end)), HasSubstr("line 3:"));
  }
}

TEST_F(ConfigFile, TakesAByteOrderMark) {
  ASSERT_EQ(load("\xef\xbb\xbfport 7000\n"), "OK");
  EXPECT_EQ(settings().port, 7000);

  std::string little_endian;
  std::string big_endian;
  for (const char16_t unit : std::u16string(u"\ufeffrequirepass p\u00e4ss\r\n")) {
    little_endian += {static_cast<char>(unit & 0xff), static_cast<char>(unit >> 8)};
    big_endian += {static_cast<char>(unit >> 8), static_cast<char>(unit & 0xff)};
  }
  for (const std::string& bytes : {little_endian, big_endian}) {
    ASSERT_EQ(load(bytes), "OK");
    EXPECT_EQ(settings().requirepass, "p\xc3\xa4ss");
  }
}

TEST_F(ConfigFile, IncludesTakeEffectWhereTheyStand) {
  const std::string other = write("other.conf", "port 1\ntimeout 1\n");
  ASSERT_EQ(load("port 2\ninclude " + other + "\ntimeout 2\n"), "OK");
  EXPECT_EQ(get("port"), "1");
  EXPECT_EQ(get("timeout"), "2");
}

TEST_F(ConfigFile, AnIncludePatternStartsFromDirAndGoesInOrder) {
  write("b.part", "save 2 2\n");
  write("a.part", "save 1 1\n");
  ASSERT_EQ(load("dir " + folder + "\ninclude *.part\ninclude *.none\n"), "OK");
  EXPECT_EQ(get("save"), "1 1 2 2");
}

TEST_F(ConfigFile, AnErrorInAnIncludedFileNamesBothLines) {
  const std::string other = write("other.conf", "\n\nport x\n");
  EXPECT_EQ(load("include " + other),
            file + ", line 1: " + other +
                ", line 3: port \"x\": argument couldn't be parsed into an integer");
}

TEST_F(ConfigFile, AFileThatIncludesItselfIsRefused) {
  EXPECT_THAT(load("include " + file), EndsWith("include itself?"));
}

TEST_F(ConfigFile, WhatIsNoConfigurationFileIsRefusedByName) {
  EXPECT_EQ(start({file}), "cannot open " + file + ": No such file or directory");
  EXPECT_EQ(start({folder}), "cannot read " + folder + ": Is a directory");
  EXPECT_EQ(start({"/dev/zero"}), "/dev/zero is too large to be a configuration file");
  EXPECT_THAT(load(std::string("REDIS0011\0", 10)), HasSubstr("holds zero bytes"));
}

TEST_F(ConfigFile, AnUnknownSettingSuggestsTheNearest) {
  EXPECT_EQ(load("port 1\nmax-memory 1gb\n"),
            file + ", line 2: unknown setting \"max-memory\"; the nearest is \"maxmemory\"");
  EXPECT_THAT(load("Append_Only yes"), EndsWith("\"appendonly\""));
  EXPECT_THAT(load("inclde x"), EndsWith("\"include\""));
  EXPECT_THAT(load("maxmem 1"), HasSubstr("unknown setting"));
}

TEST_F(ConfigFile, AMalformedLineSaysWhatIsWrong) {
  EXPECT_THAT(load("port"), HasSubstr("line 1: "));
  EXPECT_THAT(load("port 1 2"), EndsWith("wrong number of arguments; it takes one value (port)"));
  EXPECT_THAT(load("port 1 # mine"), EndsWith("a comment needs a line of its own"));
  EXPECT_THAT(load("port=1"), EndsWith("port: put a space, not '=', before the value"));
  EXPECT_THAT(load("logfile \"a"), EndsWith("line 1: unbalanced quotes"));
  EXPECT_THAT(load("\"\" 1"), EndsWith("a setting's name is missing"));
  EXPECT_THAT(load("dir " + folder + "/none"), EndsWith("No such file or directory"));
  EXPECT_THAT(load("dir " + file), EndsWith("Not a directory"));
}

TEST_F(ConfigFile, AnErrorNeverShowsAPassword) {
  for (const char* line : {"requirepass hunter2 x", "requirepass \"hunter2", "requirepass=hunter2",
                           "requirpass hunter2", "user app on \">hunter2"}) {
    EXPECT_THAT(load(line), AllOf(HasSubstr("line 1"), Not(HasSubstr("hunter2"))));
  }
}

TEST_F(ConfigFile, SettingsThatMeanNothingAreKeptAndNamedInOneLine) {
  ASSERT_EQ(load("hz 50\nport 1\nslave-lazy-flush YES\ncluster-enabled no\nhz 60\n"), "OK");
  EXPECT_THAT(startup.notices,
              ElementsAre("These Redis settings have no effect in Ebb: hz, replica-lazy-flush"));
  EXPECT_EQ(get("hz"), "60");
  EXPECT_EQ(get("replica-lazy-flush"), "yes");
  EXPECT_THAT(load("hz fast"), EndsWith("couldn't be parsed into an integer"));
}

TEST_F(ConfigFile, WhatWouldMisleadIfIgnoredIsRefused) {
  for (const char* line : {"cluster-enabled yes", "tls-cluster yes", "rename-command FLUSHALL \"\"",
                           "loadmodule json.so", "sentinel monitor m a 1 2", "syslog-enabled yes",
                           "maxmemory-clients 5%", "replica-ignore-maxmemory no"}) {
    EXPECT_THAT(load(line), HasSubstr("not supported")) << line;
  }
}

TEST_F(ConfigFile, AUserIsDefinedOnceInAFile) {
  EXPECT_THAT(load("user a on\nuser b\nUSER a off"),
              EndsWith("line 3: Duplicate user \"a\" found"));
  EXPECT_THAT(load("user"), EndsWith("line 1: user: the name is missing"));
}

TEST_F(ConfigFile, TheOpenDefaultUserThatRedisWritesIsAccepted) {
  EXPECT_EQ(load("user default on nopass ~* &* +@all"), "OK");
  EXPECT_EQ(load("user default on nopass sanitize-payload ~* &* +@all"), "OK");
}

}  // namespace
}  // namespace ebb
