// What tools ask of any server about features that Ebb lacks, where there is a true answer: there
// are no modules. All other such commands are in dispatch/unsupported.cc.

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

}  // namespace ebb
