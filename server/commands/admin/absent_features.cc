// What tools ask of any server about features that Ebb lacks, where there is a true answer: there
// are no modules and no functions. All other such commands are in dispatch/unsupported.cc.

#include "server/commands/common/help.h"
#include "server/dispatch/call.h"
#include "server/dispatch/unsupported.h"

namespace ebb {
namespace {

Status list_nothing(Call& call) {
  call.reply().array(0);
  return {};
}

Status cluster_help(Call& call) {
  return failure("{}", *describe_unsupported(call.from(0)));
}

// Test suites send it, with FLUSHALL, to start from an empty server.
Status function_flush(Call& call) {
  if (call.size() > 3) return subcommand_syntax_error(call);
  Options options(call.from(2));
  if (!options.done() && !options.accept("sync") && !options.accept("async")) {
    return failure("ERR FUNCTION FLUSH only supports SYNC|ASYNC option");
  }
  call.reply().ok();
  return {};
}

}  // namespace

CommandGroup module_and_cluster_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"module", -2, 0, {}, nullptr, "", "Says that there are no modules."},
      {"module|list", 2, kAdmin | kNoScript, {}, list_nothing, "", "Returns an empty list."},
      {"module|help", 2, kLoading | kStale, {}, help_from_table, "", "Prints this help."},
      {"cluster", -2, 0, {}, nullptr, "", "Says that cluster mode is off."},
      {"cluster|help", 2, kLoading | kStale, {}, cluster_help, "",
       "Fails, as every CLUSTER subcommand does."},
  };
  // clang-format on
  return {"server", kRows};
}

CommandGroup function_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"function", -2, 0, {}, nullptr, "", "Says that there are no functions."},
      {"function|list", -2, kNoScript, {}, list_nothing, "[LIBRARYNAME pattern] [WITHCODE]",
       "Returns an empty list."},
      {"function|flush", -2, kWrite | kNoScript, {}, function_flush, "[ASYNC | SYNC]",
       "Succeeds, as there are no functions to remove."},
      {"function|help", 2, kLoading | kStale, {}, help_from_table, "", "Prints this help."},
  };
  // clang-format on
  return {"scripting", kRows};
}

}  // namespace ebb
