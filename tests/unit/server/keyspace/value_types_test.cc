// The table of value types: what the compiler demands of a row, and what every row does.

#include "server/keyspace/value_types.h"

#include <fmt/core.h>

#include <csignal>
#include <map>

#include "persistence/rdb/dump_payload.h"
#include "server/commands/debug/digest.h"
#include "server/keyspace/keyspace.h"
#include "server/keyspace/value.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

// A complete row for a class of the test's own. Each row below differs from it in one thing.
template <typename T>
struct ToyRow {
  using Value = T;
  static constexpr ValueType kType{15};
  static constexpr std::string_view kName = "toy";
  static constexpr bool kExistsWhenEmpty = false;
  static uint64_t element_count(const T& /*value*/) { return 0; }
  static Status save(const T& /*value*/, EntrySink& /*sink*/) { return {}; }
  static Status load(T& /*value*/, const Element& /*element*/, LoadContext& /*context*/) {
    return {};
  }
};

template <typename Self>
struct Toy : Set {  // NOLINT(bugprone-crtp-constructor-accessibility): the toys are aggregates
  Self clone() const { return {}; }
};

struct PlainToy : Toy<PlainToy> {};
struct ToyWithoutFree : Toy<ToyWithoutFree> {
  ~ToyWithoutFree() = delete;
};
struct ToyWithoutMeasure : Toy<ToyWithoutMeasure> {
  size_t memory_bytes() const = delete;
};
struct ToyWithoutCopy : Set {};  // it inherits a `clone` that gives another type
struct ToyWithoutEncoding : Toy<ToyWithoutEncoding> {
  std::string_view encoding_name() const = delete;
};
struct ToyOfTwoWords : Toy<ToyOfTwoWords> {
  void* second;
};
struct ToyWithDeadlines : Toy<ToyWithDeadlines> {
  static const MemberDeadlines* deadlines() { return nullptr; }
};

struct RowWithoutName : ToyRow<PlainToy> {
  static constexpr int kName = 0;
};
struct RowWithoutSave : ToyRow<PlainToy> {
  static void save() = delete;
};
struct RowWithoutLoad : ToyRow<PlainToy> {
  static void load() = delete;
};
template <typename T>
struct ExpiringRow : ToyRow<T> {
  static constexpr MemberExpiryNames kMemberExpiry{"SREM", kDelEvent};
};

TEST(ValueTypeTable, ARowThatLacksAnythingIsRejected) {
  EXPECT_TRUE(ValueTypeRow<ToyRow<PlainToy>>);
  EXPECT_FALSE(ValueTypeRow<ToyRow<ToyWithoutFree>>);
  EXPECT_FALSE(ValueTypeRow<ToyRow<ToyWithoutMeasure>>);
  EXPECT_FALSE(ValueTypeRow<ToyRow<ToyWithoutCopy>>);
  EXPECT_FALSE(ValueTypeRow<ToyRow<ToyWithoutEncoding>>);
  EXPECT_FALSE(ValueTypeRow<ToyRow<ToyOfTwoWords>>);
  EXPECT_FALSE(ValueTypeRow<RowWithoutName>);
  EXPECT_FALSE(ValueTypeRow<RowWithoutSave>);
  EXPECT_FALSE(ValueTypeRow<RowWithoutLoad>);
}

TEST(ValueTypeTable, MemberDeadlinesMustBeBothDeclaredAndStored) {
  EXPECT_TRUE(ValueTypeRow<ExpiringRow<ToyWithDeadlines>>);
  EXPECT_FALSE(ValueTypeRow<ExpiringRow<PlainToy>>);
  EXPECT_FALSE(ValueTypeRow<ToyRow<ToyWithDeadlines>>);
}

TEST(ValueTypeTable, AnEntryHasRoomForSixteenTypes) {
  for (int code = 0; code < 16; ++code) {
    Entry* const entry = Entry::with_handle("key", static_cast<ValueType>(code), unix_time(7));
    EXPECT_EQ(static_cast<int>(entry->type()), code);
    EXPECT_EQ(entry->key(), "key");
    EXPECT_EQ(entry->deadline(), unix_time(7));
    Entry::release_moved(entry);
  }
}

TEST(ValueTypeTableDeathTest, AnUnknownTypeStopsTheProcess) {
  const auto unknown = static_cast<ValueType>(15);
  const testing::KilledBySignal aborted(SIGABRT);
  Entry* const entry = Entry::with_handle("key", unknown, std::nullopt);
  new (entry->handle()) SortedSet();  // a valid value, so that nothing but the check can abort
  EXPECT_EXIT(entry->memory_bytes(), aborted, "");
  EXPECT_EXIT(Entry::destroy(entry), aborted, "");
  EXPECT_EXIT(type_name(unknown), aborted, "");
  EXPECT_EXIT(std::ignore = DumpPayloadWriter().begin({.type = unknown}), aborted, "");
  Entry::release_moved(entry);
}

std::vector<ValueType> all_value_types() {
  std::vector<ValueType> types;
  for_each_type([&types]<typename Row>(Row) { types.push_back(Row::kType); });
  return types;
}

class EveryValueType : public ServerTest, public testing::WithParamInterface<ValueType> {
 protected:
  // Adds `count` items to the key `k`, and returns its entry. A new type needs a command here.
  const Entry& grow(int count) {
    const std::map<ValueType, std::string_view> commands{
        {ValueType::kString, "APPEND k {0}{0}"}, {ValueType::kList, "RPUSH k {0}"},
        {ValueType::kSet, "SADD k m{0}"},        {ValueType::kSortedSet, "ZADD k {0} m{0}"},
        {ValueType::kHash, "HSET k f{0} {0}"},   {ValueType::kStream, "XADD k * f {0}"}};
    for (; count > 0; --count) run(fmt::format(fmt::runtime(commands.at(GetParam())), ++items_));
    return *keyspace().find(0, "k");
  }
  Keyspace& keyspace() { return data_set().keyspace; }

  static constexpr int kSmallThenLarge[] = {3, 600};

 private:
  int items_ = 1'000'000'000;
};

TEST_P(EveryValueType, HasItsOwnNameAndAnEncoding) {
  const Entry& entry = grow(3);
  EXPECT_EQ(entry.type(), GetParam());
  EXPECT_NE(entry.encoding_name(), "");
  for (const ValueType type : all_value_types()) {
    EXPECT_EQ(run("TYPE k") == type_name(type), type == GetParam());
  }
}

TEST_P(EveryValueType, IsMeasuredAsItGrows) {
  const size_t small = grow(3).memory_bytes();
  const size_t large = grow(600).memory_bytes();
  EXPECT_GT(large, small + 600);
  const Database& database = keyspace().database(0);
  EXPECT_EQ(database.memory_bytes() - database.index_bytes(), large);
  run("DEL k");
  EXPECT_EQ(database.memory_bytes(), database.index_bytes());
}

TEST_P(EveryValueType, ACopyIsEqualAndOutlivesTheOriginal) {
  for (const int count : kSmallThenLarge) {
    const Entry& entry = grow(count);
    const std::string digest = digest_of(&entry);
    const OwnedEntry copy = copy_entry(entry, "copy");
    EXPECT_NE(digest_of(&grow(1)), digest);
    run("DEL k");
    EXPECT_EQ(digest_of(copy.get()), digest);
  }
}

TEST_P(EveryValueType, LoadsWhatItSaved) {
  for (const int count : kSmallThenLarge) {
    const Entry& entry = grow(count);
    DumpPayloadWriter writer;
    ASSERT_TRUE(write_entry(entry, 0, writer));
    EntryBuilder builder(keyspace().limits());
    ASSERT_TRUE(read_dump_payload(writer.take(), {.key = "loaded"}, builder));
    const OwnedEntry loaded = builder.take();
    EXPECT_EQ(loaded->type(), GetParam());
    EXPECT_EQ(digest_of(loaded.get()), digest_of(&entry));
  }
}

INSTANTIATE_TEST_SUITE_P(Table, EveryValueType, testing::ValuesIn(all_value_types()),
                         [](const auto& row) { return std::string(type_name(row.param)); });

}  // namespace
}  // namespace ebb
