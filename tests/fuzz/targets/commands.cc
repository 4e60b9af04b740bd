// Command execution. An input is a transcript, played on the sample data.

#include <absl/strings/str_join.h>

#include "tests/fuzz/support/command_lines.h"
#include "tests/fuzz/support/target.h"
#include "tests/fuzz/support/transcript.h"

namespace ebb::fuzz {
namespace {

void run_commands(std::string_view input) {
  Primary primary;
  primary.play(sample_data());
  primary.play(input);
  primary.check();
}

std::vector<std::string> command_seeds() {
  constexpr size_t kCommandsPerSeed = 6;
  constexpr int kLinesPerCommand = 4;
  std::vector<std::string> seeds{
      "BLMOVE list:3 list LEFT RIGHT 1\nBZPOPMIN none 0.1\nRPUSH list:3 a\n@wait 2000\n@reload\n",
      "WATCH string:2\nMULTI\nINCR string:2\nSPOP set 2\n@wait 2000\nEXEC\n",
      "HELLO 3\nCONFIG SET notify-keyspace-events KEA\nPSUBSCRIBE *\nPEXPIRE hash 1\n@wait 5\n",
      "HELLO 3\nCLIENT TRACKING ON\nGET string\n@connect\nDEL string\n@switch\n@hangup\nFLUSHALL\n",
      "XREADGROUP GROUP group b BLOCK 0 STREAMS stream:2 >\nXADD stream:2 * a 1\n@reload\n",
      "CONFIG SET maxmemory-policy allkeys-lru\nCONFIG SET maxmemory 5000\nAPPEND string a\n",
      "ACL SETUSER a on nopass ~s* +@all\nAUTH a a\nSORT set BY hash*->a\nACL LOG\n",
      R"lua(FUNCTION LOAD "#!lua name=a\nredis.register_function('a', function(k, v) return redis.call(unpack(v)) end)"
FCALL a 0 SPOP set
@reload
EVAL "redis.call('xadd', KEYS[1], '*', 'a', 1) return redis.call('incr', KEYS[1])" 1 stream
)lua",
      "HPEXPIRE hash 5 FIELDS 2 a b\nHINCRBY hash a 1\n@reload\n@wait 1000\nHSET hash a 1\n",
  };
  Random random(1);
  for (const Command& command : command_table().all()) {
    if (command.number % kCommandsPerSeed == 0) seeds.emplace_back();
    for (int line = 0; line < kLinesPerCommand; ++line) {
      seeds.back() += make_line(command, random) + '\n';
    }
  }
  return seeds;
}

void replace_word(std::string& line, Random& random) {
  const size_t space = line.find(' ', random.below(line.size() + 1));
  if (space == std::string::npos) {
    line.append(" ").append(odd_word(random));
  } else {
    line.replace(space + 1, line.find(' ', space + 1) - space - 1, odd_word(random));
  }
}

void mutate_commands(std::string& input, Random& random) {
  constexpr std::string_view kTurns[] = {"@wait 1", "@wait 1000", "@connect", "@switch", "@hangup",
                                         "@reload", "MULTI",      "EXEC",     "HELLO 3"};
  std::vector<std::string> lines = lines_of(input);
  const auto place = lines.begin() + static_cast<ptrdiff_t>(random.below(lines.size()));
  const auto& commands = command_table().all();
  const std::string fresh = make_line(commands[random.below(commands.size())], random);
  switch (random.below(8)) {
    case 0:
      lines.erase(place);
      break;
    case 1:
      lines.emplace(place, any_of(kTurns, random));
      break;
    case 2:
      lines.insert(place, R"lua(EVAL "return redis.pcall(unpack(ARGV))" 0 )lua" + fresh);
      break;
    case 3:
      replace_word(*place, random);
      break;
    default:
      lines.insert(place, fresh);
  }
  input = absl::StrJoin(lines, "\n");
}

}  // namespace

Target commands_target() {
  return {"commands", run_commands, command_seeds, mutate_commands};
}

}  // namespace ebb::fuzz
