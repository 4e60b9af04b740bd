#include "tests/simulation/script/script.h"

#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>

#include <algorithm>
#include <optional>

#include "tests/simulation/script/phrases.h"

namespace ebb::simulation {
namespace {

using Words = std::span<const std::string>;

// Commas and colons are words of their own. A quoted text is one word, and keeps its first quote.
std::vector<std::string> split_words(const std::string& line) {
  std::vector<std::string> words;
  for (size_t start = 0; (start = line.find_first_not_of(' ', start)) != std::string::npos;) {
    const bool quoted = line[start] == '"';
    size_t end = quoted ? line.find('"', start + 1) : line.find_first_of(" ,:", start);
    require(!quoted || end != std::string::npos, "a quote is not closed");
    end = std::clamp(end, start + 1, line.size());
    words.push_back(line.substr(start, end - start));
    start = end + (quoted ? 1 : 0);
  }
  return words;
}

bool is_node(const std::string& word) {
  return word.size() == 1 && word[0] >= 'a' && machine_at({word, 0}) < Rehearsal::kMachine;
}

bool read_time(const std::string& word, Time& time) {
  using namespace std::chrono_literals;
  for (const auto& [suffix, unit] :
       {std::pair<std::string, Time>("ms", 1ms), {"s", 1s}, {"h", 1h}}) {
    uint32_t count = 0;
    if (word.ends_with(suffix) &&
        absl::SimpleAtoi(word.substr(0, word.size() - suffix.size()), &count)) {
      time = unit * count;
      return true;
    }
  }
  return false;
}

// With several nodes as its subject a verb loses its s, as in "b c store x".
bool is_plural_of(const std::string& word, const std::string& verb) {
  return word + "s" == verb || (word == "are" && verb == "is") ||
         (word == "do" && verb == "does") || (word == "have" && verb == "has");
}

bool match_word(const std::string& wanted, const std::string& word, Blanks& blanks) {
  if (wanted == "<time>") return read_time(word, blanks.time);
  if (wanted == "<number>") return absl::SimpleAtoi(word, &blanks.number);
  if (wanted == "<write>") {
    blanks.write = word;
    return !is_node(word);
  }
  if (wanted == "<text>") {
    blanks.text = word.substr(1);
    return word.starts_with('"');
  }
  if (wanted == "<node>") {
    blanks.node = machine_at({word, 0});
    return is_node(word);
  }
  return word == wanted || (blanks.nodes.size() > 1 && is_plural_of(word, wanted));
}

std::optional<Blanks> match(std::string_view pattern, Words words) {
  Blanks blanks;
  for (const std::string& wanted : split_words(std::string(pattern))) {
    if (wanted == "<nodes>") {
      for (; !words.empty() && is_node(words.front()); words = words.subspan(1)) {
        blanks.nodes.push_back(machine_at({words.front(), 0}));
      }
      if (blanks.nodes.empty()) return std::nullopt;
    } else if (!words.empty() && match_word(wanted, words.front(), blanks)) {
      words = words.subspan(1);
    } else {
      return std::nullopt;
    }
  }
  return words.empty() ? std::optional(blanks) : std::nullopt;
}

template <typename Outcome, typename Subject>
std::function<Outcome(Subject&)> look_up(std::span<const Phrase<Outcome, Subject>> phrases,
                                         Words words) {
  for (const auto& [pattern, meaning] : phrases) {
    if (const std::optional<Blanks> blanks = match(pattern, words)) {
      return [meaning, blanks = *blanks](Subject& subject) { return meaning(subject, blanks); };
    }
  }
  throw Violation{"there is no such phrase"};
}

std::vector<Words> split_at_commas(Words words) {
  std::vector<Words> parts;
  for (auto start = words.begin();;) {
    const auto end = std::find(start, words.end(), ",");
    parts.emplace_back(start, end);
    if (end == words.end()) return parts;
    start = end + 1;
  }
}

// `when` is what comes before the colon, and `what` the conditions after it.
std::function<void(Stage&)> read_expectation(Words when, Words what) {
  std::vector<std::function<bool(Stage&)>> tests;
  for (const Words part : split_at_commas(what)) tests.push_back(look_up(conditions(), part));
  const auto all_hold = [tests](Stage& stage) {
    return std::ranges::all_of(tests, [&](const auto& test) { return test(stage); });
  };
  if (const std::optional<Blanks> within = match("within <time>", when)) {
    return [all_hold, limit = within->time](Stage& stage) {
      require(stage.run_until(limit, [&] { return all_hold(stage); }), "that did not come about");
    };
  }
  std::optional<Blanks> lasting = match("for <time>", when);
  if (!lasting) lasting = match("now", when);
  require(lasting.has_value(), "an expectation begins with now, within or for");
  return [all_hold, duration = lasting->time](Stage& stage) {
    require(!stage.run_until(duration, [&] { return !all_hold(stage); }), "that does not hold");
  };
}

void read_line(Script& script, size_t number, const std::string& line) {
  const std::vector<std::string> words = split_words(line);
  // The names of the mutants that a scenario catches are for test_scenarios.py.
  if (words.front() == "catches") return;
  if (words.front() == "given") {
    require(script.steps.empty(), "settings come first");
    for (const Words part : split_at_commas(Words(words).subspan(1))) {
      look_up(settings(), part)(script.setup);
    }
    return;
  }
  const auto colon = std::ranges::find(words, ":");
  script.steps.push_back(
      {number, line,
       colon == words.end() ? look_up(actions(), words)
                            : read_expectation({words.begin(), colon}, {colon + 1, words.end()})});
}

}  // namespace

Result<std::vector<Script>> read_scripts(std::istream& input) {
  constexpr std::string_view kHeading = "scenario: ";
  std::vector<Script> scripts;
  std::string line;
  for (size_t number = 1; std::getline(input, line); ++number) {
    absl::StripAsciiWhitespace(&line);
    if (line.empty() || line.starts_with('#')) continue;
    try {
      if (line.starts_with(kHeading)) {
        scripts.push_back({.title = line.substr(kHeading.size())});
      } else {
        require(!scripts.empty(), "no scenario has begun");
        read_line(scripts.back(), number, line);
      }
    } catch (const Violation& violation) {
      return failure("line {}, `{}`: {}", number, line, violation.what);
    }
  }
  return scripts;
}

Status play_script(const Script& script, uint64_t seed, bool tracing) {
  Timeline timeline(seed, tracing);
  Stage stage(timeline, script.setup);
  for (const Script::Step& step : script.steps) {
    timeline.trace(">>> {}", step.text);
    try {
      step.run(stage);
    } catch (const Violation& violation) {
      return failure("line {}, `{}`: {}{}", step.line, step.text, violation.what, stage.describe());
    }
  }
  return {};
}

}  // namespace ebb::simulation
