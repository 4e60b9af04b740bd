// Command execution. An input is a transcript, played on the sample data, or else bytes for one of
// Lua's decoders: "@cmsgpack BYTES", "@cjson BYTES", or "@struct FORMAT", a line end, and BYTES.

#include <absl/strings/str_join.h>

#include <algorithm>

#include "tests/fuzz/support/command_lines.h"
#include "tests/fuzz/support/target.h"
#include "tests/fuzz/support/transcript.h"

namespace ebb::fuzz {
namespace {

struct Decoding {
  std::string_view prefix;
  std::string_view script;
};

// Each returns what it decoded, so any table may be turned into a reply.
constexpr Decoding kDecodings[] = {
    {"@cmsgpack ",
     "local all = {cmsgpack.unpack(ARGV[1])} "
     "return {all, cmsgpack.pack(all), {pcall(cjson.encode, all)}, "
     "{pcall(cmsgpack.unpack_limit, ARGV[1], all[1], all[2])}}"},
    {"@cjson ",
     "local value = cjson.decode(ARGV[1]) return {value, cmsgpack.pack(value), "
     "{pcall(cjson.encode, value)}}"},
    {"@struct ",
     "local format, bytes = ARGV[1]:match('([^\\n]*).(.*)') "
     "local all = {struct.unpack(format, bytes)} "
     "return {all, {pcall(struct.size, format)}, struct.pack(format, unpack(all))}"},
};

const Decoding* decoding_of(std::string_view input) {
  const auto* const found = std::ranges::find_if(
      kDecodings, [input](const Decoding& decoding) { return input.starts_with(decoding.prefix); });
  return found == std::end(kDecodings) ? nullptr : found;
}

// Starting a server takes far longer than decoding. These scripts change nothing, so they share
// one.
void decode(const Decoding& decoding, std::string_view bytes) {
  static Primary shared;
  for (const std::string protocol : {"2", "3"}) {
    shared.client().run_words({"HELLO", protocol});
    const std::string reply = shared.client().run_words(
        {"EVAL_RO", std::string(decoding.script), "0", std::string(bytes)});
    require(!reply.empty() && !reply.contains('\n'), "a script gives one reply", reply);
  }
}

void run_commands(std::string_view input) {
  if (const Decoding* const decoding = decoding_of(input)) {
    return decode(*decoding, input.substr(decoding->prefix.size()));
  }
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
      "CONFIG SET expired-stream stream\nPEXPIRE list 1\nPEXPIRE stream 2\n@wait 2000\n",
      ("CONFIG SET hll-sparse-max-bytes 0\nPFADD hyperloglog d\n"
       "SETRANGE hyperloglog 15 \xff\xff\xff\n"
       "PFMERGE hyperloglog:2 hyperloglog\nPFCOUNT hyperloglog\n"),
      ("SET hyperloglog HYLL\1-----------\x3f\x83\x7f\xbb\nPFADD hyperloglog a b\n"
       "PFCOUNT hyperloglog hyperloglog:2\nPFDEBUG DECODE hyperloglog\nPFMERGE hyperloglog\n"),
      "@cmsgpack \1\2\x93\xc3\xd1\xff\1\x81\xa1k\xca\x3f\xc1\1\1\xd9\1z",
      R"(@cjson [1.5, "\u00e9", null, {"ok": "a"}, {"err": "b"}, {"double": 1}, {"map": {"a": true}},
{"set": {"a": 1}}, {"big_number": "1"}, {"verbatim_string": {"format": "txt", "string": "a"}}])",
      "@struct >!4Bc0hxi3<dfL\n\1abcdefghijklmnopqrstuvwxyz0123456789",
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

void change_one_line(std::string& input, Random& random) {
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

// A line costs little beside the servers that a run starts, so several change at once.
void mutate_commands(std::string& input, Random& random) {
  if (decoding_of(input) != nullptr) return;
  for (size_t left = 1 + random.below(6); left > 0; --left) change_one_line(input, random);
}

}  // namespace

Target commands_target() {
  return {"commands", run_commands, command_seeds, mutate_commands};
}

}  // namespace ebb::fuzz
