#include "tests/fuzz/support/target.h"

#include <absl/strings/ascii.h>
#include <sys/socket.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "persistence/common/logging.h"
#include "server/base/words.h"

namespace ebb::fuzz {
namespace {

// Smaller numbers cost little, and larger ones are refused.
bool has_costly_number(std::string_view text) {
  constexpr std::string_view kDigits = "0123456789";
  while (!text.empty()) {
    const size_t digits = std::min(text.find_first_not_of(kDigits), text.size());
    if (digits >= 6 && digits <= 11) return true;
    text.remove_prefix(std::max<size_t>(digits, 1));
  }
  return false;
}

bool has_keyword(std::string_view text, std::string_view keyword) {
  for (size_t at = text.find(keyword); at != std::string_view::npos;
       at = text.find(keyword, at + 1)) {
    const std::string_view after = text.substr(at + keyword.size());
    if (!after.empty() && !absl::ascii_isalpha(after.front())) return true;
  }
  return false;
}

}  // namespace

Target choose_target(std::string_view name) {
  set_log_level(std::getenv("EBB_FUZZ_LOG") != nullptr ? LogLevel::kDebug : LogLevel::kError);
  std::string names;
  for (const Target& target : {resp_target(), config_target(), rdb_target(), aof_target(),
                               peer_target(), psync_target(), commands_target()}) {
    if (target.name == name) return target;
    names.append(" ").append(target.name);
  }
  fmt::print(stderr, "There is no target {}. The targets are:{}\n", quote_word(name), names);
  std::exit(2);
}

void require(bool holds, std::string_view property, std::string_view detail) {
  if (holds) return;
  fmt::print(stderr, "This does not hold: {}\n{}\n", property, detail);
  std::abort();
}

bool asks_for_much(std::string_view input) {
  const std::string text = to_lower(input);
  const auto mentions = [&](std::string_view word) { return text.contains(word); };
  const auto in_script = [&](std::string_view word) { return has_keyword(input, word); };
  constexpr std::string_view kSizedByNumber[] = {"setrange", "setbit", "bitfield", "randmember",
                                                 "randfield"};
  constexpr std::string_view kRepetitions[] = {"while", "until", "for", "rep"};
  return std::ranges::any_of(kRepetitions, in_script) ||
         (std::ranges::any_of(kSizedByNumber, mentions) && has_costly_number(text));
}

}  // namespace ebb::fuzz

// Stands in for the C library's, so that no input can make a target dial or listen.
extern "C" int socket(int /*domain*/, int /*type*/, int /*protocol*/) noexcept {
  ebb::fuzz::require(false, "a target opens no socket");
  return -1;
}
