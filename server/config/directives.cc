#include "server/config/directives.h"

#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>
#include <sstream>

#include "server/base/words.h"
#include "server/config/setting.h"

namespace ebb {
namespace {

namespace po = boost::program_options;

constexpr unsigned kHelpWidth = 100;
constexpr unsigned kHelpDescriptionWidth = 56;

// Short options are off, so that `-2` and `-::1` are values.
constexpr int kFlagStyle =
    po::command_line_style::allow_long | po::command_line_style::long_allow_next |
    po::command_line_style::long_allow_adjacent | po::command_line_style::long_case_insensitive;

constexpr std::string_view kUsage =
    R"(Usage: ebb-server [file.conf] [--name value ...]
       ebb-server --check <folder> | --repair <folder>
       ebb-server --help | --version

Flags are applied after the file. The file "-" is standard input.

Examples:
  ebb-server /etc/redis/redis.conf --port 7000
  ebb-server --port 6380 --replicaof 127.0.0.1 6379 --save ""
  ebb-server --etcd 10.0.0.1:2379,10.0.0.2:2379 --group sessions
)";

// Every option takes any number of words: the loader counts them, with a better error.
po::typed_value<std::vector<std::string>>* any_words() {
  return po::value<std::vector<std::string>>()->multitoken()->zero_tokens();
}

// Reads one token that holds a name and its values: a file's line, or "--name value" as container
// definitions often have it.
std::vector<po::option> take_joined_option(std::vector<std::string>& tokens, size_t name_start) {
  const std::optional<std::vector<std::string>> words =
      split_words(std::string_view(tokens.front()).substr(name_start));
  if (!words) {
    throw po::error("unbalanced quotes");
  }
  if (words->empty() || words->front().empty()) {
    throw po::error("a setting's name is missing");
  }
  tokens.erase(tokens.begin());
  return {po::option(words->front(), {words->begin() + 1, words->end()})};
}

std::vector<po::option> take_line(std::vector<std::string>& tokens) {
  return take_joined_option(tokens, 0);
}

// The spellings that Redis takes and Boost does not.
std::vector<po::option> take_redis_flag(std::vector<std::string>& tokens) {
  const std::string& token = tokens.front();
  if (!token.starts_with("--")) {
    return {};
  }
  if (token.find(' ') < token.find('=')) {
    return take_joined_option(tokens, 2);
  }
  // A one-word setting takes the next token whatever it looks like: it may be a password.
  const Setting* const setting = find_setting(token.substr(2));
  if (setting == nullptr || setting->several_words || tokens.size() == 1) {
    return {};
  }
  const po::option option(std::string(setting->name), {tokens[1]});
  tokens.erase(tokens.begin(), tokens.begin() + 2);
  return {option};
}

Result<std::vector<po::option>> run_parser(const po::options_description& options,
                                           const std::vector<std::string>& tokens,
                                           const po::command_line_parser::style_parser& style) {
  try {
    return po::command_line_parser(tokens)
        .options(options)
        .style(kFlagStyle)
        .extra_style_parser(style)
        .allow_unregistered()
        .run()
        .options;
  } catch (const po::error& error) {
    return failure("{}", error.what());
  }
}

}  // namespace

DirectiveParser::DirectiveParser() : options_(std::make_unique<po::options_description>()) {
  auto add = options_->add_options();
  add("help", "")("version", "")("include", any_words(), "");
  for (const Setting& setting : all_settings()) {
    const std::string names = setting.alias.empty()
                                  ? std::string(setting.name)
                                  : fmt::format("{},{}", setting.name, setting.alias);
    add(names.c_str(), any_words(), "");
  }
}

DirectiveParser::~DirectiveParser() = default;

Result<CommandLine> DirectiveParser::parse_command_line(
    std::span<const std::string> arguments) const {
  CommandLine command_line;
  std::vector<po::option> options =
      EBB_TRY(run_parser(*options_, {arguments.begin(), arguments.end()}, take_redis_flag));
  for (po::option& option : options) {
    const bool positional = option.string_key.empty();
    const std::string& word = positional ? option.value.front() : option.string_key;
    if (word == (positional ? "-h" : "help")) {
      command_line.help = true;
    } else if (word == (positional ? "-v" : "version")) {
      command_line.version = true;
    } else if (!positional) {
      command_line.flags.push_back({std::move(option.string_key), std::move(option.value)});
    } else if (!command_line.flags.empty()) {
      // Boost attaches no words to a name that it does not know.
      command_line.flags.back().words.push_back(word);
    } else if (command_line.file.empty() && (word == "-" || !word.starts_with('-'))) {
      command_line.file = word;
    } else {
      return failure("unexpected argument {}: a setting is given as --name value",
                     quote_word(word));
    }
  }
  return command_line;
}

Result<std::optional<Directive>> DirectiveParser::parse_line(const std::string& line) const {
  const size_t start = line.find_first_not_of(" \t\v\f");
  if (start == std::string::npos || line[start] == '#') {
    return std::nullopt;
  }
  po::option option = EBB_TRY(run_parser(*options_, {line}, take_line)).front();
  return Directive{std::move(option.string_key), std::move(option.value)};
}

std::string usage_text() {
  std::ostringstream text;
  text << kUsage;
  for (const SettingGroup& group : active_settings()) {
    po::options_description options(std::string(group.topic), kHelpWidth, kHelpDescriptionWidth);
    for (const Setting& setting : group.settings) {
      const std::string initial = setting.get(SettingValues());
      std::string description(setting.description);
      std::erase(description, '`');
      description += initial.empty() ? "" : " Default: " + initial;
      options.add_options()(std::string(setting.name).c_str(),
                            po::value<std::string>()->value_name(setting.syntax),
                            description.c_str());
    }
    text << '\n' << options;
  }
  return text.str();
}

}  // namespace ebb
