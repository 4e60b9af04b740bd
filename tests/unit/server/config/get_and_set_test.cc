#include <set>

#include "server/config/setting.h"
#include "tests/unit/server/config/configuration_fixture.h"

namespace ebb {
namespace {

using testing::ElementsAre;
using testing::EndsWith;
using testing::IsEmpty;
using testing::UnorderedElementsAre;

class ConfigValues : public ConfigurationFixture {
 protected:
  std::vector<std::string> names_matching(const std::vector<std::string_view>& patterns) const {
    std::vector<std::string> names;
    for (const auto& [name, value] : configuration->get(patterns)) {
      names.push_back(name);
    }
    return names;
  }

  // How the value reads back, or the cause of its refusal.
  std::string stored(std::string_view name, std::string_view value) {
    const std::string outcome = set({{name, value}});
    return outcome == "OK" ? get(name) : outcome.substr(outcome.find(") - ") + 4);
  }
};

TEST_F(ConfigValues, NoNameIsUsedTwice) {
  std::set<std::string_view> names;
  for (const Setting& setting : all_settings()) {
    EXPECT_TRUE(names.insert(setting.name).second) << setting.name;
    EXPECT_TRUE(setting.alias.empty() || names.insert(setting.alias).second) << setting.alias;
  }
}

TEST_F(ConfigValues, EverySettingTakesBackWhatItShows) {
  ASSERT_EQ(start({}), "OK");
  for (const Setting& setting : all_settings()) {
    if (setting.name != "replicaof") {
      SettingValues values;
      const std::string shown = get(setting.name);
      EXPECT_TRUE(setting.set(values, shown)) << setting.name;
      EXPECT_EQ(setting.get(values), shown) << setting.name;
    }
  }
}

TEST_F(ConfigValues, PatternsMatchNamesAndAliasesOnceEach) {
  EXPECT_THAT(names_matching({"*OF", "slaveo?", "port", "port"}),
              UnorderedElementsAre("replicaof", "slaveof", "port"));
  EXPECT_THAT(names_matching({"nothing", ""}), IsEmpty());
}

TEST_F(ConfigValues, AHiddenSettingMustBeNamed) {
  EXPECT_THAT(names_matching({"key-load*"}), IsEmpty());
  EXPECT_THAT(names_matching({"key-load-delay"}), ElementsAre("key-load-delay"));
}

TEST_F(ConfigValues, SizesTakeUnits) {
  EXPECT_EQ(stored("maxmemory", "3k"), "3000");
  EXPECT_EQ(stored("maxmemory", "3KB"), "3072");
  EXPECT_EQ(stored("maxmemory", "2m"), "2000000");
  EXPECT_EQ(stored("maxmemory", "5gb"), "5368709120");
  EXPECT_EQ(stored("maxmemory", "7b"), "7");
  for (const char* size : {"", "mb", "-1", "1.5gb", "1 gb", "1tb", "99999999999gb"}) {
    EXPECT_EQ(stored("maxmemory", size), "argument must be a memory value") << size;
  }
}

TEST_F(ConfigValues, EventClassesReadBackInRedisOrder) {
  EXPECT_EQ(stored("notify-keyspace-events", "Egx"), "gxE");
  EXPECT_EQ(settings().notify_keyspace_events,
            (EventClasses{EventClass::kKeyevent, EventClass::kGeneric, EventClass::kExpired}));
  EXPECT_EQ(stored("notify-keyspace-events", "KEA"), "AKE");
  EXPECT_FALSE(settings().notify_keyspace_events.contains(EventClass::kKeyMiss));
  EXPECT_EQ(stored("notify-keyspace-events", "mnKg$lshzxetd"), "AnKm");
  EXPECT_EQ(stored("notify-keyspace-events", ""), "");
}

TEST_F(ConfigValues, EachNameOfAnEnumGivesItsOwnValue) {
  using enum MaxmemoryPolicy;
  for (const auto& [name, policy] :
       {std::pair("volatile-lru", kVolatileLru), std::pair("volatile-lfu", kVolatileLfu),
        std::pair("volatile-random", kVolatileRandom), std::pair("volatile-ttl", kVolatileTtl),
        std::pair("allkeys-lru", kAllKeysLru), std::pair("allkeys-lfu", kAllKeysLfu),
        std::pair("allkeys-random", kAllKeysRandom), std::pair("noeviction", kNoEviction)}) {
    EXPECT_EQ(stored("maxmemory-policy", name), name);
    EXPECT_EQ(settings().maxmemory_policy, policy);
  }
  ASSERT_EQ(set({{"appendfsync", "always"},
                 {"loglevel", "warning"},
                 {"replica-read-consistency", "strong"}}),
            "OK");
  EXPECT_EQ(settings().appendfsync, AppendFsync::kAlways);
  EXPECT_EQ(settings().loglevel, Verbosity::kWarning);
  EXPECT_EQ(settings().replica_read_consistency, ReadConsistency::kStrong);
}

TEST_F(ConfigValues, BadValuesGetRedisErrors) {
  EXPECT_EQ(stored("appendonly", "true"), "argument must be 'yes' or 'no'");
  EXPECT_EQ(stored("timeout", "-1"), "argument must be between 0 and 2147483647 inclusive");
  EXPECT_EQ(stored("appendfsync", "x"),
            "argument(s) must be one of the following: everysec, always, no");
  EXPECT_EQ(stored("save", "60"), "Invalid save parameters");
  EXPECT_EQ(stored("save", "0 1"), "Invalid save parameters");
  EXPECT_EQ(stored("notify-keyspace-events", "Q"),
            "Invalid event class character. Use 'Ag$lshzxeKEtmdn'.");
  EXPECT_EQ(stored("client-output-buffer-limit", "master 0 0 0"),
            "Invalid client class specified in buffer limit configuration.");
  EXPECT_EQ(stored("shutdown-on-sigint", "save nosave"),
            "shutdown options SAVE and NOSAVE can't be used simultaneously");
  EXPECT_EQ(stored("maxmemory-clients", "200%"),
            "percentage argument must be less or equal to 100");
}

TEST_F(ConfigValues, SetNamesWhatItCannotChange) {
  EXPECT_EQ(set({{"nope", "1"}}), "Unknown option or number of arguments for CONFIG SET - 'nope'");
  EXPECT_EQ(set({{"Databases", "1"}}),
            "CONFIG SET failed (possibly related to argument 'Databases') - can't set immutable "
            "config");
  EXPECT_THAT(set({{"replica-priority", "1"}, {"slave-priority", "2"}}),
              EndsWith("'slave-priority') - duplicate parameter"));
}

TEST_F(ConfigValues, ProtectedSettingsNeedPermission) {
  EXPECT_EQ(stored("dbfilename", "a.rdb"), "can't set protected config");
  ASSERT_EQ(start({"--enable-protected-configs", "local"}), "OK");
  EXPECT_THAT(set({{"dbfilename", "a.rdb"}}, /*local=*/false), EndsWith("protected config"));
  EXPECT_EQ(stored("dbfilename", "a.rdb"), "a.rdb");
  EXPECT_EQ(stored("dbfilename", "../a.rdb"), "dbfilename can't be a path, just a filename");
}

TEST_F(ConfigValues, AnAnnouncedHostIsOneThatOtherNodesAccept) {
  EXPECT_EQ(stored("replica-announce-ip", "fe80::1%eth0"), "fe80::1%eth0");
  for (const std::string& host : {std::string("a,b"), std::string("ip=a"), std::string(256, 'a')}) {
    EXPECT_THAT(stored("replica-announce-ip", host), EndsWith("at most 255 characters")) << host;
  }
}

TEST_F(ConfigValues, OneBadValueChangesNothing) {
  EXPECT_THAT(set({{"timeout", "5"}, {"hz", "20"}, {"save", "1 1 x"}}), EndsWith("parameters"));
  EXPECT_EQ(get("timeout"), "0");
  EXPECT_EQ(get("hz"), "10");
  EXPECT_EQ(get("save"), "3600 1 300 100 60 10000");
}

TEST_F(ConfigValues, AnObserverIsCalledOnceAndOnlyForAChange) {
  std::vector<int> ports;
  configuration->observe({"port", "bind"}, [&] {
    ports.push_back(settings().port);
    return Status();
  });
  ASSERT_EQ(set({{"port", "6379"}, {"timeout", "1"}}), "OK");
  ASSERT_EQ(set({{"bind", "127.0.0.1"}, {"port", "7000"}}), "OK");
  EXPECT_THAT(ports, ElementsAre(7000));
}

TEST_F(ConfigValues, ARefusingObserverUndoesTheWholeChange) {
  std::vector<size_t> limits;
  configuration->observe({"maxmemory"}, [&] {
    limits.push_back(settings().maxmemory);
    return Status();
  });
  configuration->observe({"port"}, []() -> Status { return failure("taken"); });
  EXPECT_EQ(set({{"maxmemory", "5"}, {"port", "1"}}),
            "CONFIG SET failed (possibly related to argument 'port') - taken");
  EXPECT_THAT(limits, ElementsAre(5, 0));
  EXPECT_EQ(settings().port, 6379);
}

}  // namespace
}  // namespace ebb
