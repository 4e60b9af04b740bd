// LCS: the longest subsequence that two strings share.

#include <algorithm>
#include <ranges>
#include <string>
#include <utility>
#include <vector>

#include "server/dispatch/call.h"

namespace ebb {
namespace {

// Bytes of the subsequence that are adjacent in both strings.
struct CommonRun {
  size_t in_left;
  size_t in_right;
  size_t length;
};

// The usual table of lengths for every pair of prefixes, of which only one row is kept. The way
// back needs one bit per cell: whether dropping a byte of `left` beats dropping one of `right`.
std::vector<bool> choose_drops(std::string_view left, std::string_view right) {
  std::vector<bool> drops_left(left.size() * right.size());
  std::vector<uint32_t> lengths(left.empty() ? 0 : right.size());
  size_t cell = 0;
  for (const char byte : left) {
    uint32_t diagonal = 0;
    uint32_t beside = 0;
    for (size_t column = 0; column < right.size(); ++column, ++cell) {
      const uint32_t above = lengths[column];
      if (above > beside) drops_left[cell] = true;
      beside = byte == right[column] ? diagonal + 1 : std::max(above, beside);
      diagonal = std::exchange(lengths[column], beside);
    }
  }
  return drops_left;
}

// The last run comes first. Of several longest subsequences, this is the one that Redis picks.
std::vector<CommonRun> common_runs(std::string_view left, std::string_view right) {
  const std::vector<bool> drops_left = choose_drops(left, right);
  std::vector<CommonRun> runs;
  size_t row = left.size();
  size_t column = right.size();
  while (row > 0 && column > 0) {
    size_t length = 0;
    for (; row > 0 && column > 0 && left[row - 1] == right[column - 1]; --row, --column) ++length;
    if (length > 0) {
      runs.push_back({row, column, length});
    } else {
      --(drops_left[(row - 1) * right.size() + column - 1] ? row : column);
    }
  }
  return runs;
}

struct LcsOptions {
  bool length_only = false;
  bool positions = false;
  bool run_lengths = false;
  int64_t shortest_run = 0;
};

Result<LcsOptions> parse_lcs_options(Options options) {
  LcsOptions parsed;
  while (!options.done()) {
    if (options.accept("len")) {
      parsed.length_only = true;
    } else if (options.accept("idx")) {
      parsed.positions = true;
    } else if (options.accept("withmatchlen")) {
      parsed.run_lengths = true;
    } else if (options.accept("minmatchlen", 1)) {
      parsed.shortest_run = EBB_TRY(integer_from(options.next()));
    } else {
      return syntax_error();
    }
  }
  if (parsed.length_only && parsed.positions) {
    return failure("ERR If you want both the length and indexes, please just use IDX.");
  }
  return parsed;
}

void reply_runs(Reply reply, std::vector<CommonRun> runs, const LcsOptions& options) {
  std::erase_if(
      runs, [&](const CommonRun& run) { return std::cmp_less(run.length, options.shortest_run); });
  reply.array(runs.size());
  for (const CommonRun& run : runs) {
    reply.array(options.run_lengths ? 3 : 2);
    for (const size_t start : {run.in_left, run.in_right}) {
      reply.array(2);
      reply.count(start);
      reply.count(start + run.length - 1);
    }
    if (options.run_lengths) reply.count(run.length);
  }
}

Status lcs(Call& call) {
  const auto first = call.read_string(call[1]);
  const auto second = call.read_string(call[2]);
  if (!first || !second) return failure("ERR The specified keys must contain string values");
  const LcsOptions options = EBB_TRY(parse_lcs_options(Options(call.from(3))));
  const std::string_view left = first->value_or("");
  const std::string_view right = second->value_or("");
  // Redis's limit, for four bytes a cell. Here it is above all a limit on the time taken.
  if (left.size() + 1 > call.settings().proto_max_bulk_len / 4 / (right.size() + 1)) {
    return failure("ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len");
  }

  std::vector<CommonRun> runs = common_runs(left, right);
  std::string common;
  for (const CommonRun& run : std::views::reverse(runs)) {
    common += left.substr(run.in_left, run.length);
  }
  const Reply reply = call.reply();
  if (options.positions) {
    reply.map(2);
    reply.bulk("matches");
    reply_runs(reply, std::move(runs), options);
    reply.bulk("len");
  }
  options.positions || options.length_only ? reply.count(common.size()) : reply.bulk(common);
  return {};
}

}  // namespace

CommandGroup lcs_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"lcs", -3, kReadOnly, {key_range(1, 2, kReads)}, lcs,
       "key1 key2 [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]",
       "Finds the longest subsequence that two strings share."},
  };
  // clang-format on
  return {"string", kRows};
}

}  // namespace ebb
