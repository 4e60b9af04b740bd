#include "tests/unit/server/config/configuration_fixture.h"

namespace ebb {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Optional;

using Flags = ConfigurationFixture;

TEST_F(Flags, NoneLeaveTheDefaultsWithAnAbsoluteDir) {
  ASSERT_EQ(start({}), "OK");
  EXPECT_EQ(startup.answer, std::nullopt);
  EXPECT_THAT(startup.notices, IsEmpty());
  EXPECT_EQ(settings().dir, std::filesystem::current_path());
  EXPECT_EQ(configuration->file(), "");
}

TEST_F(Flags, ComeAfterTheFile) {
  write("ebb.conf", "port 1\ntimeout 9\nsave 900 1\n");
  ASSERT_EQ(start({file, "--port", "2", "--save", "5", "6"}), "OK");
  EXPECT_EQ(get("port"), "2");
  EXPECT_EQ(get("timeout"), "9");
  EXPECT_EQ(get("save"), "900 1 5 6");
}

TEST_F(Flags, CanReplaceADirThatDoesNotExist) {
  write("ebb.conf", "dir " + folder + "/missing\nport 1\n");
  EXPECT_THAT(start({file}), HasSubstr("line 1: dir"));
  ASSERT_EQ(start({file, "--dir", folder}), "OK");
  EXPECT_EQ(settings().dir, folder);
}

TEST_F(Flags, TakeSeveralWordsApartOrTogether) {
  for (const std::vector<std::string>& flags :
       {std::vector<std::string>{"--replicaof", "::1", "6380", "--port", "1"},
        {"--SlaveOf", "::1 6380"},
        {"--replicaof ::1 6380"},
        {"--replicaof=::1 6380"}}) {
    ASSERT_EQ(start(flags), "OK");
    EXPECT_EQ(settings().replicaof, (HostAndPort{"::1", 6380}));
  }
}

TEST_F(Flags, TakeEmptyValues) {
  ASSERT_EQ(start({"--save", "", "--logfile", "", "--port", "1"}), "OK");
  EXPECT_THAT(settings().save, IsEmpty());
  EXPECT_EQ(settings().port, 1);
  ASSERT_EQ(start({"--save", "--port", "1"}), "OK");
  EXPECT_THAT(settings().save, IsEmpty());
}

TEST_F(Flags, TakeValuesThatLookLikeFlags) {
  ASSERT_EQ(start({"--list-max-listpack-size", "-3", "--bind", "127.0.0.1", "-::1", "--requirepass",
                   "--a \"b", "--masterauth", "-h", "--masteruser", "port"}),
            "OK");
  EXPECT_EQ(settings().list_max_listpack_size, -3);
  EXPECT_THAT(settings().bind, ElementsAre("127.0.0.1", "-::1"));
  EXPECT_EQ(settings().requirepass, "--a \"b");
  EXPECT_EQ(settings().masterauth, "-h");
  EXPECT_EQ(settings().masteruser, "port");
}

TEST_F(Flags, ABadOneIsNamedWithTheCause) {
  EXPECT_EQ(start({"--port", "70000"}),
            "command line: port \"70000\": argument must be between 0 and 65535 inclusive");
  EXPECT_EQ(start({"--prot", "1"}),
            "command line: unknown setting \"prot\"; the nearest is \"port\"");
  EXPECT_THAT(start({"--port"}), HasSubstr("port: wrong number of arguments"));
  EXPECT_THAT(start({"--port", "--timeout", "1"}), HasSubstr("port: wrong number of arguments"));
  EXPECT_THAT(start({"-p", "1"}), HasSubstr("unexpected argument \"-p\""));
  EXPECT_THAT(start({"a.conf", "b.conf"}), HasSubstr("unexpected argument \"b.conf\""));
}

TEST_F(Flags, HelpAndVersionAreAnswered) {
  for (const char* flag : {"--help", "-h"}) {
    ASSERT_EQ(start({flag}), "OK");
    EXPECT_THAT(startup.answer,
                Optional(AllOf(HasSubstr("Usage: ebb-server"), HasSubstr("--maxmemory size"))));
  }
  for (const char* flag : {"--version", "-v"}) {
    ASSERT_EQ(start({flag}), "OK");
    EXPECT_THAT(startup.answer, Optional(HasSubstr("redis_version=7.2.4")));
  }
}

TEST_F(Flags, AGroupTurnsTheAofOn) {
  ASSERT_EQ(start({"--etcd", "a:1,[::1]:2,http://c:3", "--group", "g"}), "OK");
  EXPECT_THAT(settings().etcd,
              ElementsAre(HostAndPort{"a", 1}, HostAndPort{"::1", 2}, HostAndPort{"c", 3}));
  EXPECT_EQ(get("etcd"), "a:1,[::1]:2,c:3");
  EXPECT_TRUE(settings().appendonly);
}

TEST_F(Flags, AGroupRefusesWhatWouldGetAroundIt) {
  EXPECT_THAT(start({"--group", "g"}), HasSubstr("set both or neither"));
  EXPECT_THAT(start({"--etcd", "a:1"}), HasSubstr("set both or neither"));
  EXPECT_THAT(start({"--etcd a:1", "--group g", "--appendonly no"}), HasSubstr("appendonly yes"));
  EXPECT_THAT(start({"--etcd a:1", "--group g", "--replicaof a 1"}), HasSubstr("replicaof cannot"));
  EXPECT_THAT(start({"--replica-read-only no"}), HasSubstr("writable replicas are not supported"));
  ASSERT_EQ(start({"--etcd a:1", "--group g"}), "OK");
  EXPECT_THAT(set({{"appendonly", "no"}}), HasSubstr("needs appendonly yes"));
  EXPECT_THAT(set({{"slave-read-only", "no"}}), HasSubstr("needs replica-read-only yes"));
}

TEST_F(Flags, AnEndpointNeedsAHostAndAPort) {
  for (const char* endpoint : {"a", "2379", "a:", ":1", "a:0", "a:70000", "::1:2", "[a]:1"}) {
    EXPECT_THAT(start({"--etcd", endpoint}), HasSubstr("is not host:port")) << endpoint;
  }
}

}  // namespace
}  // namespace ebb
