// The configuration file. An input is its bytes.

#include <sys/mman.h>
#include <unistd.h>

#include "server/base/words.h"
#include "server/config/config_file.h"
#include "server/config/loader.h"
#include "server/config/setting.h"
#include "tests/fuzz/support/command_lines.h"
#include "tests/fuzz/support/target.h"

namespace ebb::fuzz {
namespace {

Result<std::vector<std::string>> read_as_config_file(std::string_view bytes) {
  const int file = memfd_create("ebb.conf", MFD_CLOEXEC);
  require(write(file, bytes.data(), bytes.size()) == std::ssize(bytes), "a file fits in memory");
  auto lines = read_config_lines(fmt::format("/proc/self/fd/{}", file));
  close(file);
  return lines;
}

bool looks_at_files(std::string_view name) {
  return name == "include" || name == "dir" || name.ends_with("-file");
}

// CONFIG REWRITE, and tools that copy settings, rely on this.
void check_value_reads_back(const Setting& setting, SettingValues values) {
  const std::string shown = setting.get(values);
  const Status set = setting.set(values, shown);
  require(set && setting.get(values) == shown, "a setting takes the value that it shows",
          fmt::format("{} {}", setting.name, quote_word(shown)));
}

void run_config(std::string_view input) {
  static const DirectiveParser kParser;
  Loader loader(kParser, {});
  for (const std::string& line : read_as_config_file(input).value_or(std::vector<std::string>())) {
    if (const auto words = split_words(line)) std::ignore = kParser.parse_command_line(*words);
    const auto directive = kParser.parse_line(line).value_or(std::nullopt);
    if (!directive || looks_at_files(directive->name)) continue;
    if (const Status applied = loader.apply(*directive); !applied) {
      return require(!applied.error().message.empty(), "a refusal names its cause");
    }
    if (const Setting* const setting = find_setting(directive->name)) {
      check_value_reads_back(*setting, loader.values());
    }
  }
}

std::string line_of_default(const Setting& setting) {
  const std::string value = setting.get({});
  const bool quoted = value.empty() || !setting.several_words;
  return fmt::format("{} {}\n", setting.name, quoted ? quote_word(value) : value);
}

std::vector<std::string> config_seeds() {
  using namespace std::string_literals;
  std::vector<std::string> seeds{
      "\xef\xbb\xbf# a comment\r\nMaxMemory 1gb\rsave 60 1\nsave 5 100\nreplicaof a.test 1\n",
      "\xff\xfep\0o\0r\0t\0 \0001\0"s,
      "bind * -::1\netcd a:1,[::1]:2\ngroup 'g'\nnotify-keyspace-events KEA\n",
      "user a on >secret ~k* %R~r &c +@read -keys (+set ~s)\n",
      "ebb.conf --port 1 --save 1 2 --help\n",
  };
  for (const Setting& setting : all_settings()) seeds.push_back(line_of_default(setting));
  return seeds;
}

void mutate_config(std::string& input, Random& random) {
  const Setting& setting = any_of(all_settings(), random);
  input.insert(0, random.below(2) == 0 ? line_of_default(setting)
                                       : fmt::format("{} {}\n", setting.name, odd_word(random)));
}

}  // namespace

Target config_target() {
  return {"config", run_config, config_seeds, mutate_config};
}

}  // namespace ebb::fuzz
