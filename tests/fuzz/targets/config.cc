// The configuration file and the ACL file. An input is read as both.

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include "persistence/common/checksum.h"
#include "server/acl/user_files.h"
#include "server/base/words.h"
#include "server/config/config_file.h"
#include "server/config/loader.h"
#include "server/config/setting.h"
#include "server/dispatch/permissions.h"
#include "tests/fuzz/support/command_lines.h"
#include "tests/fuzz/support/target.h"

namespace ebb::fuzz {
namespace {

// A line takes long to parse, and has little to do with the others.
constexpr size_t kMostLines = 5;

// Gives `read` the path of a file in memory.
template <typename Read>
auto read_as_file(std::string_view bytes, const Read& read) {
  const int file = memfd_create("ebb.conf", MFD_CLOEXEC);
  require(write(file, bytes.data(), bytes.size()) == std::ssize(bytes), "a file fits in memory");
  auto contents = read(fmt::format("/proc/self/fd/{}", file));
  close(file);
  return contents;
}

// ACL SAVE and the next start rely on this.
void check_users_read_back(std::string_view input) {
  static const acl::Catalog kCatalog = catalog_of(command_table());
  const auto saved_form = [](const std::string& path) -> Result<std::string> {
    const acl::Users users = EBB_TRY(acl::read_acl_file(path, {kCatalog, false}));
    std::string text;
    for (const auto& [name, user] : users) text += user.line() + '\n';
    return text;
  };
  const Result<std::string> saved = read_as_file(input, saved_form);
  if (!saved) return;
  const Result<std::string> again = read_as_file(*saved, saved_form);
  require(again && *again == *saved, "users survive being saved",
          *saved + (again ? *again : again.error().message));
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
  check_users_read_back(input);
  static const DirectiveParser kParser;
  Loader loader(kParser, {});
  auto lines = read_as_file(input, read_config_lines).value_or(std::vector<std::string>());
  lines.resize(std::min(lines.size(), kMostLines));
  for (const std::string& line : lines) {
    if (const auto words = split_words(line); words && line.contains(" -")) {
      std::ignore = kParser.parse_command_line(*words);
    }
    const auto directive = kParser.parse_line(line).value_or(std::nullopt);
    if (!directive || looks_at_files(to_lower(directive->name))) continue;
    const Setting* const setting = find_setting(directive->name);
    // The search for the nearest name would take nearly all the time, so few inputs go into it.
    if (setting == nullptr && directive->name != "user" && crc64(input) % 256 != 0) return;
    if (const Status applied = loader.apply(*directive); !applied) {
      return require(!applied.error().message.empty(), "a refusal names its cause");
    }
    if (setting != nullptr) check_value_reads_back(*setting, loader.values());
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
      "user default off nopass allkeys resetchannels +@all -config +config|get +select|1\n",
      "user b reset %RW~k (allchannels -@all) clearselectors skip-sanitize-payload >p <p\n",
      "user c #" + std::string(64, 'a') + " !" + std::string(64, 'a') + " resetpass nocommands\n",
      "ebb.conf --port 1 --save 1 2 --help\n",
  };
  for (const Setting& setting : all_settings()) seeds.push_back(line_of_default(setting));
  return seeds;
}

void mutate_config(std::string& input, Random& random) {
  if (input.contains("user ")) return;  // a setting would spoil it as an ACL file
  const Setting& setting = any_of(all_settings(), random);
  input.insert(0, random.below(2) == 0 ? line_of_default(setting)
                                       : fmt::format("{} {}\n", setting.name, odd_word(random)));
}

}  // namespace

Target config_target() {
  return {"config", run_config, config_seeds, mutate_config};
}

}  // namespace ebb::fuzz
