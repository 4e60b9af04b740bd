#include "server/keyspace/value_types.h"

#include <fmt/core.h>

#include <limits>

#include "persistence/common/check.h"
#include "persistence/rdb/encoder.h"
#include "server/base/words.h"

namespace ebb {
namespace {

constexpr size_t kLongestQuotedText = 128;

// Compiling this for every row is what checks the table.
template <typename Row>
constexpr ValueType checked_type_of() {
  static_assert(ValueTypeRow<Row>);
  static_assert(static_cast<int>(Row::kType) < 1 << kValueTypeBits, "an entry cannot hold it");
  static_assert(rdb::type_to_write(Row::kType, false).has_value(), "it has no RDB code");
  static_assert(rdb::type_to_write(Row::kType, true).has_value() == MemberDeadlinesRow<Row>,
                "the row and the RDB encoder must agree on member deadlines");
  return Row::kType;
}

constexpr bool each_type_leads_to_its_own_row() {
  for (int code = 0; code <= std::numeric_limits<uint8_t>::max(); ++code) {
    const auto type = static_cast<ValueType>(code);
    const auto type_of_row = []<typename Row>(Row) { return checked_type_of<Row>(); };
    if (visit_type(type, type_of_row, [type] { return type; }) != type) return false;
  }
  return true;
}

static_assert(each_type_leads_to_its_own_row());

}  // namespace

Status refuse_element(std::string_view type, const Element& element, const LoadContext& context) {
  return failure("the {} at key {} holds {} twice, or with a score that is not a number", type,
                 quote_word(context.key.substr(0, kLongestQuotedText)),
                 quote_word(element.text.substr(0, kLongestQuotedText)));
}

Status ValueTraits<Stream>::load(Stream& value, const Element& element, LoadContext& context) {
  const Status added = context.stream_builder.add(value, element);
  if (added) return {};
  return failure("in the stream at key {}, {}",
                 quote_word(context.key.substr(0, kLongestQuotedText)), added.error().message);
}

void stop_on_unknown_type(ValueType type) {
  broken_invariant(fmt::format("a value has the unknown type {}", static_cast<int>(type)).c_str(),
                   __FILE__, __LINE__);
}

std::string_view type_name(ValueType type) {
  return visit_type(type, []<typename Row>(Row) { return Row::kName; });
}

}  // namespace ebb
