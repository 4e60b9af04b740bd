#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <type_traits>

#include "persistence/common/result.h"
#include "persistence/dataset/entry_sink.h"
#include "server/keyspace/event.h"
#include "server/values/elements.h"
#include "server/values/member_deadlines.h"
#include "server/values/streams/stream_elements.h"
#include "server/values/string.h"

// The table of value types: what every type must be able to do, and a row for each type.
//
// To add a type, give it a ValueType, a row and a case in `visit_type`. The build fails until all
// three are there, the row satisfies ValueTypeRow, and the RDB encoder has a code for the type.
namespace ebb {

// What a row's `load` may use while it builds one value out of elements.
struct LoadContext {
  const EncodingLimits& limits;
  std::string_view key;  // for error messages
  StreamBuilder stream_builder;
};

// How the expiry of a type's members appears in the log and to subscribers.
struct MemberExpiryNames {
  std::string_view delete_command;  // takes the key and then the members
  Event event;
};

// A type has member deadlines if its row has `kMemberExpiry` and its values can do the rest of
// this. `deadlines` is null while no member has one, and `erase` removes a member's deadline too.
// Its `save` and `load` carry each deadline in Element::deadline. MemberExpiry does the rest.
template <typename Row, typename T = typename Row::Value>
concept MemberDeadlinesRow = requires(const T& value, T& changing, std::string_view member) {
  { Row::kMemberExpiry } -> std::convertible_to<MemberExpiryNames>;
  { value.deadlines() } -> std::same_as<const MemberDeadlines*>;
  { value.size() } -> std::same_as<size_t>;
  { changing.erase(member) } -> std::same_as<bool>;
};

// Deadlines that are stored but not declared, or the reverse, would never expire.
template <typename Row, typename T = typename Row::Value>
concept MentionsMemberDeadlines =
    requires { Row::kMemberExpiry; } || requires(const T& value) { value.deadlines(); };

template <typename Row, typename T = typename Row::Value>
concept ValueTypeRow = requires(const T& value, T& loading, const Element& element,
                                LoadContext& context, EntrySink& sink) {
  // Identify it: its code in an entry, its name for TYPE, and its encoding for OBJECT ENCODING.
  { Row::kType } -> std::convertible_to<ValueType>;
  { Row::kName } -> std::convertible_to<std::string_view>;
  { value.encoding_name() } -> std::same_as<std::string_view>;
  // Hold it: a value is one word, which an entry moves with memcpy.
  requires sizeof(T) == sizeof(void*);
  { Row::kExistsWhenEmpty } -> std::convertible_to<bool>;
  // Free it, on any thread.
  requires std::destructible<T>;
  // Measure the heap memory that it owns, in constant time.
  { value.memory_bytes() } -> std::same_as<size_t>;
  // Copy it.
  { value.clone() } -> std::same_as<T>;
  // Save it: the count for its EntryHeader, and then its elements.
  { Row::element_count(value) } -> std::same_as<uint64_t>;
  { Row::save(value, sink) } -> std::same_as<Status>;
  // Load it: start empty, and take one element at a time.
  requires std::default_initializable<T>;
  { Row::load(loading, element, context) } -> std::same_as<Status>;
  // Expire its members, if they can have deadlines.
  requires MemberDeadlinesRow<Row> || !MentionsMemberDeadlines<Row>;
};

// The row of the type whose class is T.
template <typename T>
struct ValueTraits;

// The error for an element that a value cannot take.
[[nodiscard]] Status refuse_element(std::string_view type, const Element& element,
                                    const LoadContext& context);

// The part of a row that is the same for all collections of independent elements.
template <typename T>
struct CollectionTraits {
  using Value = T;
  static constexpr bool kExistsWhenEmpty = false;
  static uint64_t element_count(const T& value) { return value.size(); }
  static Status save(const T& value, EntrySink& sink) { return write_elements(value, sink); }
  static Status load(T& value, const Element& element, LoadContext& context) {
    if (add_element(value, element, context.limits)) return {};
    return refuse_element(ValueTraits<T>::kName, element, context);
  }
};

template <>
struct ValueTraits<String> {
  using Value = String;
  static constexpr ValueType kType = ValueType::kString;
  static constexpr std::string_view kName = "string";
  static constexpr bool kExistsWhenEmpty = true;
  static uint64_t element_count(const String& /*value*/) { return 1; }
  static Status save(const String& value, EntrySink& sink) {
    return sink.add({.text = value.view()});
  }
  // A string's only element decides the size of its entry, so EntryBuilder makes the entry from
  // that element. One that gets here is a second.
  static Status load(String& /*value*/, const Element& element, LoadContext& context) {
    return refuse_element(kName, element, context);
  }
};

template <>
struct ValueTraits<List> : CollectionTraits<List> {
  static constexpr ValueType kType = ValueType::kList;
  static constexpr std::string_view kName = "list";
};

template <>
struct ValueTraits<Set> : CollectionTraits<Set> {
  static constexpr ValueType kType = ValueType::kSet;
  static constexpr std::string_view kName = "set";
};

template <>
struct ValueTraits<SortedSet> : CollectionTraits<SortedSet> {
  static constexpr ValueType kType = ValueType::kSortedSet;
  static constexpr std::string_view kName = "zset";
};

template <>
struct ValueTraits<Hash> : CollectionTraits<Hash> {
  static constexpr ValueType kType = ValueType::kHash;
  static constexpr std::string_view kName = "hash";
  static constexpr MemberExpiryNames kMemberExpiry{"HDEL", {EventClass::kHash, "hexpired"}};
};

template <>
struct ValueTraits<Stream> {
  using Value = Stream;
  static constexpr ValueType kType = ValueType::kStream;
  static constexpr std::string_view kName = "stream";
  static constexpr bool kExistsWhenEmpty = true;
  static uint64_t element_count(const Stream& value) { return value.block_count(); }
  static Status save(const Stream& value, EntrySink& sink) { return write_elements(value, sink); }
  static Status load(Stream& value, const Element& element, LoadContext& context);
};

// Readers of files refuse a type that they do not know, so an unknown code here is a bug or damaged
// memory, and the process stops.
[[noreturn, gnu::cold]] void stop_on_unknown_type(ValueType type);

// A missing case is an error even in a build that allows warnings.
#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wswitch"

// Calls `visit` with the row of `type`, as an empty object.
template <typename Visit, typename Unknown>
constexpr auto visit_type(ValueType type, Visit visit, Unknown unknown) {
  switch (type) {
    case ValueType::kString:
      return visit(ValueTraits<String>());
    case ValueType::kList:
      return visit(ValueTraits<List>());
    case ValueType::kSet:
      return visit(ValueTraits<Set>());
    case ValueType::kSortedSet:
      return visit(ValueTraits<SortedSet>());
    case ValueType::kHash:
      return visit(ValueTraits<Hash>());
    case ValueType::kStream:
      return visit(ValueTraits<Stream>());
  }
  return unknown();
}

#pragma GCC diagnostic pop

// The same, but it stops the process on an unknown type.
template <typename Visit>
constexpr auto visit_type(ValueType type, Visit visit) {
  using Answer = decltype(visit(ValueTraits<String>()));
  return visit_type(type, visit, [type]() -> Answer { stop_on_unknown_type(type); });
}

// Calls `visit` with the value of `type` that is at `handle`.
template <typename Visit>
auto visit_value(ValueType type, const void* handle, Visit visit) {
  return visit_type(type, [handle, &visit]<typename Row>(Row) {
    return visit(*static_cast<const typename Row::Value*>(handle));
  });
}

// An entry's header holds the type in this many bits.
inline constexpr int kValueTypeBits = 4;

// Calls `visit` with every row.
template <typename Visit>
constexpr void for_each_type(Visit visit) {
  for (int code = 0; code < 1 << kValueTypeBits; ++code) {
    visit_type(static_cast<ValueType>(code), visit, [] {});
  }
}

template <typename T>
inline constexpr ValueType kTypeOf = ValueTraits<T>::kType;

template <typename T>
concept HasMemberDeadlines = MemberDeadlinesRow<ValueTraits<T>>;

// What TYPE answers.
std::string_view type_name(ValueType type);

}  // namespace ebb
