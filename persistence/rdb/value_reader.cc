#include "persistence/rdb/value_reader.h"

#include <absl/strings/numbers.h>

#include <cmath>
#include <limits>

#include "persistence/common/errors.h"
#include "persistence/rdb/hash_with_deadlines.h"
#include "persistence/rdb/stream_codec.h"

namespace ebb::rdb {
namespace {

constexpr uint64_t kPlainNode = 1;
constexpr uint64_t kPackedNode = 2;

Result<double> parse_score(std::string_view text) {
  double score = 0;
  if (!absl::SimpleAtod({text.data(), text.size()}, &score)) {
    return damaged("a score is not a number");
  }
  return score;
}

}  // namespace

Result<bool> ValueReader::read(Type type, const EntryHeader& header, int version) {
  header_ = header;
  version_ = version;
  begun_ = false;
  has_first_half_ = false;
  EBB_TRY(read_elements(type));
  if (has_first_half_) return damaged("a field or member lacks its value");
  if (begun_) EBB_TRY(sink_.end());
  return begun_;
}

Status ValueReader::read_elements(Type type) {
  switch (type) {
    case Type::kString:
      header_.type = ValueType::kString;
      return add({.text = EBB_TRY(decoder_.string())});
    case Type::kList:
      return read_items(ValueType::kList);
    case Type::kSet:
      return read_items(ValueType::kSet);
    case Type::kHash:
      return read_items(ValueType::kHash);
    case Type::kSortedSet:
    case Type::kSortedSetWithTextScores:
      return read_scored_members(type == Type::kSortedSetWithTextScores);
    case Type::kHashZipmap:
      return read_packed(ValueType::kHash, unpack_zipmap);
    case Type::kHashZiplist:
      return read_packed(ValueType::kHash, unpack_ziplist);
    case Type::kHashListpack:
      return read_packed(ValueType::kHash, unpack_listpack);
    case Type::kSetIntset:
      return read_packed(ValueType::kSet, unpack_intset);
    case Type::kSetListpack:
      return read_packed(ValueType::kSet, unpack_listpack);
    case Type::kSortedSetZiplist:
      return read_packed(ValueType::kSortedSet, unpack_ziplist);
    case Type::kSortedSetListpack:
      return read_packed(ValueType::kSortedSet, unpack_listpack);
    case Type::kListZiplist:
      return read_packed(ValueType::kList, unpack_ziplist);
    case Type::kListOfZiplists:
    case Type::kListOfListpacks:
      return read_list_nodes(type == Type::kListOfListpacks);
    case Type::kStream1:
    case Type::kStream2:
    case Type::kStream3:
      header_.type = ValueType::kStream;
      begun_ = true;  // even an empty stream is a key
      EBB_TRY(sink_.begin(header_));
      return read_stream(decoder_, type, sink_);
    case Type::kEarlyHashWithDeadlines:
    case Type::kEarlyHashListpackWithDeadlines:
    case Type::kHashWithDeadlines:
    case Type::kHashListpackWithDeadlines:
      header_.type = ValueType::kHash;
      return read_hash_with_deadlines(decoder_, type, version_,
                                      [this](const Element& field) { return add(field); });
    case Type::kEarlyModule:
    case Type::kModule:
      return unsupported("the value belongs to the module {}, and Ebb does not support modules",
                         EBB_TRY(decoder_.module_name()));
  }
  return damaged("a value has the unknown type {}", static_cast<int>(type));
}

Status ValueReader::read_items(ValueType type) {
  header_.type = type;
  for (uint64_t left = EBB_TRY(decoder_.length()); left > 0; --left) {
    do {
      EBB_TRY(add_item(EBB_TRY(decoder_.string())));
    } while (has_first_half_);
  }
  return {};
}

Status ValueReader::read_scored_members(bool text_scores) {
  header_.type = ValueType::kSortedSet;
  for (uint64_t left = EBB_TRY(decoder_.length()); left > 0; --left) {
    first_half_ = EBB_TRY(decoder_.string());
    const double score =
        EBB_TRY(text_scores ? read_text_score() : decoder_.input().take_number<double>());
    EBB_TRY(add({.text = first_half_, .score = score}));
  }
  return {};
}

Result<double> ValueReader::read_text_score() {
  using Limits = std::numeric_limits<double>;
  switch (const auto length = EBB_TRY(decoder_.input().take_number<uint8_t>())) {
    case 253:
      return Limits::quiet_NaN();
    case 254:
      return Limits::infinity();
    case 255:
      return -Limits::infinity();
    default:
      return parse_score(EBB_TRY(decoder_.input().take(length)));
  }
}

Status ValueReader::read_packed(ValueType type, Unpack unpack) {
  header_.type = type;
  return unpack(EBB_TRY(decoder_.string()),
                [this](std::string_view item) { return add_item(item); });
}

Status ValueReader::read_list_nodes(bool listpacks) {
  header_.type = ValueType::kList;
  for (uint64_t left = EBB_TRY(decoder_.length()); left > 0; --left) {
    const uint64_t kind = listpacks ? EBB_TRY(decoder_.length()) : kPackedNode;
    if (kind == kPackedNode) {
      EBB_TRY(read_packed(ValueType::kList, listpacks ? unpack_listpack : unpack_ziplist));
    } else if (kind == kPlainNode) {
      EBB_TRY(add_item(EBB_TRY(decoder_.string())));
    } else {
      return damaged("a list has a node of the unknown kind {}", kind);
    }
  }
  return {};
}

Status ValueReader::add_item(std::string_view item) {
  if (header_.type != ValueType::kHash && header_.type != ValueType::kSortedSet) {
    return add({.text = item});
  }
  has_first_half_ = !has_first_half_;
  if (has_first_half_) {
    first_half_ = item;
    return {};
  }
  if (header_.type == ValueType::kHash) return add({.text = first_half_, .value = item});
  return add({.text = first_half_, .score = EBB_TRY(parse_score(item))});
}

Status ValueReader::add(const Element& element) {
  if (std::isnan(element.score)) return damaged("a score is not a number");
  if (!begun_) {
    begun_ = true;
    EBB_TRY(sink_.begin(header_));
  }
  return sink_.add(element);
}

}  // namespace ebb::rdb
