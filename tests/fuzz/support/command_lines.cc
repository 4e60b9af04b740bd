#include "tests/fuzz/support/command_lines.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "server/commands/admin/syntax_tree.h"
#include "server/commands/all_commands.h"
#include "tests/fuzz/support/target.h"

namespace ebb::fuzz {
namespace {

using Choices = std::vector<std::string_view>;

// What suits a value whose name in the syntax contains one of `names`.
struct Vocabulary {
  std::string_view group;  // any if empty
  Choices names;
  Choices words;
};

// clang-format off
const std::vector<Vocabulary>& vocabularies() {
  static const std::vector<Vocabulary> kAll{
      {"stream", {"idle"}, {"0", "0", "100"}},
      {"stream", {"id", "start", "end", "threshold"},
       {"*", "0", "1-1", "2", "3-0", "4-*", "-", "+", "$", ">", "(1-1",
        "18446744073709551615-18446744073709551615"}},
      {"stream", {"group"}, {"group", "group", "other"}},
      {"geo", {"longitude", "latitude"}, {"13.4", "52.5", "0", "-85.05", "180"}},
      {"geo", {"unit"}, {"m", "km", "mi"}},
      {"bitmap", {"encoding", "type"}, {"u1", "u8", "i5", "u63", "i64"}},
      {"sorted-set", {"min", "max", "start", "stop"},
       {"0", "-1", "1", "(1", "-inf", "+inf", "-", "+", "[a", "(c"}},
      {"scripting", {"script"},
       {R"lua("return redis.call(unpack(ARGV))")lua",
        R"lua("return {redis.pcall('incr', KEYS[1]), redis.pcall('spop', KEYS[1]), 1.5, true}")lua",
        R"lua("redis.call('pexpire', KEYS[1], 5) return redis.call('nothing')")lua",
        R"lua("redis.setresp(3) return redis.call('hgetall', KEYS[1])")lua",
        R"lua("return redis.call('restore', KEYS[1], ARGV[1], redis.call('dump', KEYS[2]), 'replace')")lua",
        R"lua("#!lua flags=no-writes,allow-oom\nreturn redis.acl_check_cmd(unpack(ARGV))")lua",
        R"lua("return {redis.sha1hex(ARGV[1]), bit.tohex(ARGV[1], ARGV[2]), redis.status_reply(ARGV[1])}")lua",
        R"lua("return cjson.encode(cjson.decode(ARGV[1]))")lua",
        R"lua("return {cmsgpack.unpack(ARGV[1])}")lua",
        R"lua("return {struct.unpack(ARGV[1], ARGV[2])}")lua"}},
      {"scripting", {"sha1"}, {"3c44b7a40779a5c68a6e3920550ff76660a813aa"}},  // of the first of those
      {"scripting", {"code"},
       {R"lua("#!lua name=a\nredis.register_function('a', function(k, v) return redis.call('append', k[1], v[1]) end)")lua"}},
      {"", {"rule"}, {"on", "off", "nopass", ">a", "~s*", "%R~*", "&a", "+@all", "-@write", "+config|get", "(+get ~a)", "reset"}},
      {"", {"user"}, {"a", "a", "default"}},
      {"", {"pattern"}, {"*", "a*", "[a-c]", "?", "#", "string*", "hash*->a", "\\"}},
      {"", {"unix-time-m"}, {"1", "1800000000000", "1800000000900"}},
      {"", {"unix-time"}, {"1", "1800000000", "1800000002"}},
      {"", {"member", "field", "element", "value", "pivot", "message", "channel", "consumer", "name", "arg", "function", "password"},
       {"a", "a", "b", "c", "1", "2", "\"\""}},
      {"", {""}, {"0", "1", "1", "2", "3", "-1", "-2", "10", "100"}},
  };
  return kAll;
}
// clang-format on

class LineMaker {
 public:
  LineMaker(const Command& command, Random& random) : command_(command), random_(random) {}

  std::string make() {
    line_ = command_.name;
    std::ranges::replace(line_, '|', ' ');
    if (command_.name == "config|set") {
      add(any_of(fuzzed_settings(), random_));
      add(any_of(Choices{"0", "1", "2", "5000", "KEA", "allkeys-lru", "volatile-ttl", "a"},
                 random_));
    } else {
      for (const SyntaxNode& node : parse_syntax(command_.syntax)) add_part(node);
    }
    return std::move(line_);
  }

 private:
  void add(std::string_view word) { line_.append(" ").append(word); }

  void add_part(const SyntaxNode& node) {
    size_t times = node.optional ? random_.below(2) : 1;
    if (node.multiple && times > 0) times += random_.below(3);
    if (node.multiple && announced_ > 0) times = std::exchange(announced_, 0);
    for (size_t time = 0; time < times; ++time) {
      if (!node.token.empty() && (time == 0 || node.multiple_token)) add(node.token);
      if (node.kind == SyntaxNode::Kind::kChoice) {
        add_part(any_of(node.children, random_));
      } else if (node.kind == SyntaxNode::Kind::kValue) {
        add_value(node.name);
      } else {
        for (const SyntaxNode& child : node.children) add_part(child);
      }
    }
  }

  void add_value(std::string_view name) {
    if (random_.below(10) == 0) return add(odd_word(random_));
    if (name == "numkeys" || name == "numfields") {
      announced_ = 1 + random_.below(2);
      return add(std::to_string(announced_));
    }
    if (name.contains("key") || name.contains("source") || name.starts_with("dest"))
      return add_key();
    const auto is_meant = [name](std::string_view part) { return name.contains(part); };
    for (const auto& [group, names, words] : vocabularies()) {
      if ((group.empty() || group == command_.group) && std::ranges::any_of(names, is_meant)) {
        return add(any_of(words, random_));
      }
    }
  }

  void add_key() {
    constexpr std::string_view kGroups[] = {"string",     "bitmap", "list",        "set", "hash",
                                            "sorted-set", "stream", "hyperloglog", "geo"};
    const bool own = std::ranges::count(kGroups, command_.group) > 0 && random_.below(8) > 0;
    add(own ? command_.group : any_of(kGroups, random_));
    line_ += any_of(Choices{"", "", "", ":2", ":2", ":3"}, random_);
  }

  const Command& command_;
  Random& random_;
  std::string line_;
  size_t announced_ = 0;  // the length of the next list
};

}  // namespace

const CommandTable& command_table() {
  static const CommandTable kTable(all_commands());
  return kTable;
}

std::string make_line(const Command& command, Random& random) {
  return LineMaker(command, random).make();
}

std::string make_logged_line(Random& random) {
  const auto& commands = command_table().all();
  while (true) {
    const Command& command = commands[random.below(commands.size())];
    if (command.has(kWrite | kMayReplicate)) return make_line(command, random);
  }
}

std::string_view odd_word(Random& random) {
  // clang-format off
  constexpr std::string_view kWords[] = {
      "\"\"", "0", "-0", "-1", "64", "65536", "2147483647", "2147483648", "-2147483649", "4294967296",
      "4611686018427387904", "9223372036854775", "9223372036854775807", "-9223372036854775807",
      "-9223372036854775808", "18446744073709551615", "1e308", "-1e308", "5e-324", "inf", "-inf",
      "nan", "0.001", "(", "[", "*", "#1", R"("\x00\r\n\xff")", "string", "list", "stream"};
  // clang-format on
  return any_of(kWords, random);
}

std::span<const std::string_view> fuzzed_settings() {
  static constexpr std::string_view kNames[] = {
      "expired-stream",
      "expired-stream-match",
      "expired-stream-maxlen",
      "hash-max-listpack-entries",
      "hash-max-listpack-value",
      "hll-sparse-max-bytes",
      "latency-monitor-threshold",
      "list-max-listpack-size",
      "maxmemory",
      "maxmemory-policy",
      "notify-keyspace-events",
      "rdbcompression",
      "set-max-intset-entries",
      "set-max-listpack-entries",
      "slowlog-log-slower-than",
      "stream-node-max-bytes",
      "stream-node-max-entries",
      "timeout",
      "tracking-table-max-keys",
      "zset-max-listpack-entries",
  };
  return kNames;
}

}  // namespace ebb::fuzz
