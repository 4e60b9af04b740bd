#include "server/commands/streams/ids.h"

#include <algorithm>
#include <charconv>

namespace ebb {
namespace {

constexpr size_t kLongestIdText = 127;

std::unexpected<Error> invalid_id() {
  return failure("ERR Invalid stream ID specified as stream command argument");
}

// Like strtoull, which Redis uses, it takes leading spaces, a plus sign and leading zeros.
Result<uint64_t> id_half_from(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\n\v\f\r"), text.size()));
  if (text.starts_with('+')) text.remove_prefix(1);
  uint64_t number = 0;
  const auto [stop, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc() || stop != text.end()) return invalid_id();
  return number;
}

Result<StreamId> plain_id_from(std::string_view word, uint64_t missing_sequence) {
  if (word.size() > kLongestIdText) return invalid_id();
  const size_t dash = word.find('-');
  const uint64_t millis = EBB_TRY(id_half_from(word.substr(0, dash)));
  if (dash == std::string_view::npos) return StreamId{millis, missing_sequence};
  return StreamId{millis, EBB_TRY(id_half_from(word.substr(dash + 1)))};
}

Result<StreamId> id_or_extreme_from(std::string_view word, uint64_t missing_sequence) {
  if (word == "-") return StreamId{};
  if (word == "+") return StreamId::max();
  return plain_id_from(word, missing_sequence);
}

}  // namespace

Result<StreamId> stream_id_from(std::string_view word) {
  return plain_id_from(word, 0);
}

Result<std::vector<StreamId>> stream_ids_from(Arguments words) {
  std::vector<StreamId> ids;
  ids.reserve(words.size());
  for (const std::string_view word : words) ids.push_back(EBB_TRY(stream_id_from(word)));
  return ids;
}

Result<StreamId> stream_id_or_extreme_from(std::string_view word) {
  return id_or_extreme_from(word, 0);
}

Result<StreamId> interval_start_from(std::string_view word) {
  if (!word.starts_with('(')) return id_or_extreme_from(word, 0);
  const StreamId excluded = EBB_TRY(plain_id_from(word.substr(1), 0));
  if (const std::optional<StreamId> start = excluded.next()) return *start;
  return failure("ERR invalid start ID for the interval");
}

Result<StreamId> interval_end_from(std::string_view word) {
  if (!word.starts_with('(')) return id_or_extreme_from(word, UINT64_MAX);
  const StreamId excluded = EBB_TRY(plain_id_from(word.substr(1), UINT64_MAX));
  if (const std::optional<StreamId> end = excluded.previous()) return *end;
  return failure("ERR invalid end ID for the interval");
}

Result<WantedId> wanted_id_from(std::string_view word) {
  if (word == "*") return WantedId{};
  if (word.ends_with("-*")) return WantedId{EBB_TRY(id_half_from(word.substr(0, word.size() - 2)))};
  const StreamId id = EBB_TRY(stream_id_from(word));
  return WantedId{id.millis, id.sequence};
}

}  // namespace ebb
