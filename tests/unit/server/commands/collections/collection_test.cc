#include "tests/unit/server/commands/collections/collection_test.h"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

namespace ebb {
namespace {

std::string_view trimmed(std::string_view text) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  while (text.ends_with(' ')) text.remove_suffix(1);
  return text;
}

}  // namespace

CollectionTest::CollectionTest() {
  if (GetParam() == Encodings::kLarge) {
    play(
        "CONFIG SET hash-max-listpack-entries 0 set-max-intset-entries 0 "
        "set-max-listpack-entries 0 zset-max-listpack-entries 0 list-max-listpack-size 1 "
        "stream-node-max-entries 2");
  }
  record_events();
  play("SET text value\n forget");
}

void CollectionTest::play(std::string_view transcript, std::source_location where) {
  std::istringstream lines{std::string(transcript)};
  for (std::string line; std::getline(lines, line);) {
    const testing::ScopedTrace trace(where.file_name(), static_cast<int>(where.line()), line);
    if (!trimmed(line).empty()) play_line(trimmed(line));
  }
}

void CollectionTest::play_line(std::string_view line) {
  const size_t arrow = std::min(line.find(" =>"), line.find(" ~>"));
  if (line == "forget") {
    take_log();
    take_events();
  } else if (line.starts_with("log:") || line.starts_with("events:")) {
    const Lines lines = line.starts_with("log:") ? take_log() : take_events();
    EXPECT_EQ(fmt::to_string(fmt::join(lines, "; ")), trimmed(line.substr(line.find(':') + 1)));
  } else if (arrow == std::string_view::npos) {
    const std::string reply = run(line);
    EXPECT_FALSE(reply.empty() || reply.starts_with('-')) << reply;
  } else if (const std::string_view expected = trimmed(line.substr(arrow + 3));
             line[arrow + 1] == '~') {
    Lines elements = client().run_for_list(line.substr(0, arrow));
    std::ranges::sort(elements);
    EXPECT_EQ(fmt::to_string(fmt::join(elements, " ")), expected);
  } else {
    const bool is_error = expected.starts_with("-ERR") || expected.starts_with("-WRONGTYPE");
    EXPECT_EQ(run(line.substr(0, arrow)).substr(0, is_error ? expected.size() : SIZE_MAX),
              expected);
  }
}

INSTANTIATE_TEST_SUITE_P(Both, CollectionTest,
                         testing::Values(Encodings::kCompact, Encodings::kLarge),
                         [](const auto& instance) {
                           return instance.param == Encodings::kCompact ? "Compact" : "Large";
                         });

}  // namespace ebb
