#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "server/base/numbers.h"
#include "server/base/words.h"
#include "server/config/formats.h"

namespace ebb {
namespace {

using Words = std::vector<std::string_view>;

constexpr size_t kMaxBindAddresses = 16;

Words split_at_any(std::string_view text, std::string_view separators) {
  Words words;
  while (!text.empty()) {
    const std::string_view word = text.substr(0, text.find_first_of(separators));
    if (!word.empty()) {
      words.push_back(word);
    }
    text.remove_prefix(std::min(word.size() + 1, text.size()));
  }
  return words;
}

std::optional<int64_t> integer_between(std::string_view text, int64_t lowest, int64_t highest) {
  const std::optional<int64_t> number = parse_integer(text);
  return number && *number >= lowest && *number <= highest ? number : std::nullopt;
}

// A list whose items are read by `parse_item` from words of their own.
template <typename Item, typename Parse>
Format<std::vector<Item>> word_list(std::string syntax, Parse parse_item) {
  const auto parse = [parse_item](std::string_view text, std::vector<Item>& items) -> Status {
    items.clear();
    for (const std::string_view word : value_words(text)) {
      items.push_back(EBB_TRY(parse_item(word, items.size())));
    }
    return {};
  };
  const auto print = [](const std::vector<Item>& items) {
    return fmt::to_string(fmt::join(items, " "));
  };
  return {std::move(syntax), parse, print, true};
}

Status parse_primary_address(std::string_view text, std::optional<HostAndPort>& primary) {
  const Words words = value_words(text);
  if (words.size() != 2) {
    return failure("wrong number of arguments: give a host and a port, with a space between");
  }
  if (same_word(words[0], "no") && same_word(words[1], "one")) {
    primary.reset();
    return {};
  }
  const std::optional<int64_t> port = integer_between(words[1], 0, 65535);
  if (!port) {
    return failure("Invalid master port");
  }
  primary = HostAndPort{std::string(words[0]), static_cast<uint16_t>(*port)};
  return {};
}

Result<HostAndPort> parse_endpoint(std::string_view text) {
  // etcd's own tools print endpoints as URLs, so that is how people will paste them.
  constexpr std::string_view kScheme = "http://";
  const std::string_view address = text.substr(text.starts_with(kScheme) ? kScheme.size() : 0);
  if (address.starts_with("https://")) {
    return failure("for TLS, leave out https:// and set etcd-tls yes");
  }
  const size_t colon = address.rfind(':');
  std::string_view host = address.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) {
    host = host.substr(1, host.size() - 2);
  }
  const std::optional<int64_t> port = integer_between(address.substr(colon + 1), 1, 65535);
  if (colon == std::string_view::npos || !port || host.empty() || host.contains(':') != bracketed) {
    return failure("{} is not host:port", quote_word(text));
  }
  return HostAndPort{std::string(host), static_cast<uint16_t>(*port)};
}

Status parse_save_points(std::string_view text, std::vector<SavePoint>& points) {
  const Words words = value_words(text);
  points.clear();
  for (size_t index = 0; index < words.size(); index += 2) {
    const auto seconds = integer_between(words[index], 1, format::kMaxInt);
    const auto changes = index + 1 < words.size()
                             ? integer_between(words[index + 1], 0, format::kMaxLong)
                             : std::nullopt;
    if (!seconds || !changes) {
      return failure("Invalid save parameters");
    }
    points.push_back({std::chrono::seconds(*seconds), static_cast<uint64_t>(*changes)});
  }
  return {};
}

OutputBufferLimit* limit_of_class(OutputBufferLimits& limits, std::string_view name) {
  if (same_word(name, "normal")) {
    return &limits.normal;
  }
  if (same_word(name, "replica") || same_word(name, "slave")) {
    return &limits.replica;
  }
  return same_word(name, "pubsub") ? &limits.pubsub : nullptr;
}

Status parse_output_buffer_limits(std::string_view text, OutputBufferLimits& limits) {
  const Words words = value_words(text);
  if (words.size() % 4 != 0) {
    return failure("Wrong number of arguments in buffer limit configuration.");
  }
  for (size_t index = 0; index < words.size(); index += 4) {
    OutputBufferLimit* const limit = limit_of_class(limits, words[index]);
    if (limit == nullptr) {
      return failure("Invalid client class specified in buffer limit configuration.");
    }
    const auto hard = format::parse_bytes(words[index + 1]);
    const auto soft = format::parse_bytes(words[index + 2]);
    const auto seconds = integer_between(words[index + 3], 0, format::kMaxInt);
    if (!hard || !soft || !seconds) {
      return failure("Error in hard, soft or soft_seconds setting in buffer limit configuration.");
    }
    *limit = {static_cast<size_t>(*hard), static_cast<size_t>(*soft),
              std::chrono::seconds(*seconds)};
  }
  return {};
}

std::string print_output_buffer_limits(const OutputBufferLimits& limits) {
  const auto print = [](const OutputBufferLimit& limit) {
    return fmt::format("{} {} {}", limit.hard_bytes, limit.soft_bytes, limit.soft_time.count());
  };
  return fmt::format("normal {} slave {} pubsub {}", print(limits.normal), print(limits.replica),
                     print(limits.pubsub));
}

struct ShutdownWord {
  std::string_view word;
  bool ShutdownOptions::* option;
};

constexpr auto kShutdownWords = std::to_array<ShutdownWord>({{"save", &ShutdownOptions::save},
                                                             {"nosave", &ShutdownOptions::nosave},
                                                             {"now", &ShutdownOptions::now},
                                                             {"force", &ShutdownOptions::force}});

Status parse_shutdown_options(std::string_view text, ShutdownOptions& options) {
  const auto refusal =
      failure("argument(s) must be one of the following: default, save, nosave, now, force");
  const Words words = value_words(text);
  if (words.empty()) {
    return refusal;
  }
  options = {};
  for (const std::string_view word : words) {
    const auto* const known =
        std::ranges::find(kShutdownWords, to_lower(word), &ShutdownWord::word);
    if (known != kShutdownWords.end()) {
      options.*known->option = true;
    } else if (!same_word(word, "default")) {
      return refusal;
    }
  }
  if (options.save && options.nosave) {
    return failure("shutdown options SAVE and NOSAVE can't be used simultaneously");
  }
  return {};
}

std::string print_shutdown_options(const ShutdownOptions& options) {
  Words words;
  for (const auto& [word, option] : kShutdownWords) {
    if (options.*option) {
      words.push_back(word);
    }
  }
  return words.empty() ? "default" : fmt::to_string(fmt::join(words, " "));
}

struct EventLetter {
  char letter;
  EventClass event_class;
};

// In the order in which Redis prints them.
constexpr auto kEventLetters = std::to_array<EventLetter>({{'g', EventClass::kGeneric},
                                                           {'$', EventClass::kString},
                                                           {'l', EventClass::kList},
                                                           {'s', EventClass::kSet},
                                                           {'h', EventClass::kHash},
                                                           {'z', EventClass::kSortedSet},
                                                           {'x', EventClass::kExpired},
                                                           {'e', EventClass::kEvicted},
                                                           {'t', EventClass::kStream},
                                                           {'d', EventClass::kModule},
                                                           {'n', EventClass::kNewKey},
                                                           {'K', EventClass::kKeyspace},
                                                           {'E', EventClass::kKeyevent},
                                                           {'m', EventClass::kKeyMiss}});
constexpr std::string_view kLettersOfA = "g$lshzxetd";

Status parse_event_classes(std::string_view text, EventClasses& classes) {
  std::string letters(text);
  if (std::erase(letters, 'A') != 0) {
    letters += kLettersOfA;
  }
  classes = {};
  for (const char letter : letters) {
    const auto* const known = std::ranges::find(kEventLetters, letter, &EventLetter::letter);
    if (known == kEventLetters.end()) {
      return failure("Invalid event class character. Use 'Ag$lshzxeKEtmdn'.");
    }
    classes.add(known->event_class);
  }
  return {};
}

std::string print_event_classes(const EventClasses& classes) {
  std::string letters;
  for (const auto& [letter, event_class] : kEventLetters) {
    if (classes.contains(event_class)) {
      letters += letter;
    }
  }
  return letters.starts_with(kLettersOfA) ? letters.replace(0, kLettersOfA.size(), 1, 'A')
                                          : letters;
}

}  // namespace

std::vector<std::string_view> value_words(std::string_view text) {
  return split_at_any(text, " ");
}

namespace format {

Format<std::vector<std::string>> bind_addresses() {
  return word_list<std::string>("address ...",
                                [](std::string_view word, size_t index) -> Result<std::string> {
                                  if (index == kMaxBindAddresses) {
                                    return failure("Too many bind addresses specified.");
                                  }
                                  return std::string(word);
                                });
}

Format<std::optional<HostAndPort>> primary_address() {
  const auto print = [](const std::optional<HostAndPort>& primary) {
    return primary ? fmt::format("{} {}", primary->host, primary->port) : "";
  };
  return {"host port", parse_primary_address, print, true};
}

Format<std::vector<HostAndPort>> endpoints() {
  const auto parse = [](std::string_view text, std::vector<HostAndPort>& list) -> Status {
    list.clear();
    for (const std::string_view word : split_at_any(text, ", ")) {
      list.push_back(EBB_TRY(parse_endpoint(word)));
    }
    return {};
  };
  const auto print = [](const std::vector<HostAndPort>& list) {
    std::vector<std::string> words;
    words.reserve(list.size());
    for (const auto& [host, port] : list) {
      words.push_back(host.contains(':') ? fmt::format("[{}]:{}", host, port)
                                         : fmt::format("{}:{}", host, port));
    }
    return fmt::to_string(fmt::join(words, ","));
  };
  return {"host:port,...", parse, print, true};
}

Format<std::vector<SavePoint>> save_points() {
  const auto print = [](const std::vector<SavePoint>& points) {
    std::vector<uint64_t> numbers;
    for (const auto& [after, changes] : points) {
      numbers.insert(numbers.end(), {static_cast<uint64_t>(after.count()), changes});
    }
    return fmt::to_string(fmt::join(numbers, " "));
  };
  return {"seconds changes ...", parse_save_points, print, true};
}

Format<OutputBufferLimits> output_buffer_limits() {
  return {"class hard soft seconds ...", parse_output_buffer_limits, print_output_buffer_limits,
          true};
}

Format<ShutdownOptions> shutdown_options() {
  return {"default|save|nosave|now|force ...", parse_shutdown_options, print_shutdown_options,
          true};
}

Format<EventClasses> event_classes() {
  return {"letters", parse_event_classes, print_event_classes};
}

Format<std::vector<double>> percentiles() {
  return word_list<double>("percent ...", [](std::string_view word, size_t) -> Result<double> {
    const std::optional<double> percent = parse_double(word);
    if (!percent) {
      return failure("Invalid latency-tracking-info-percentiles parameters");
    }
    if (*percent < 0 || *percent > 100) {
      return failure("latency-tracking-info-percentiles parameters should sit between [0.0,100.0]");
    }
    return *percent;
  });
}

Format<std::vector<int64_t>> oom_scores() {
  return word_list<int64_t>("score ...", [](std::string_view word, size_t) -> Result<int64_t> {
    if (const std::optional<int64_t> score = integer_between(word, -2000, 2000)) {
      return *score;
    }
    return failure("Invalid oom-score-adj-values, elements must be between -2000 and 2000.");
  });
}

}  // namespace format
}  // namespace ebb
