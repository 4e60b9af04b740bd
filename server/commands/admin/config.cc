// CONFIG.

#include "server/acl/access_control.h"
#include "server/clients/client.h"
#include "server/commands/common/help.h"
#include "server/config/configuration.h"
#include "server/dispatch/injector.h"
#include "server/node_link/replication_service.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

Status reply_with_outcome(Call& call, const Status& outcome) {
  if (!outcome) return failure("ERR {}", outcome.error().message);
  call.reply().ok();
  return {};
}

Status config_get(Call& call, const Configuration& configuration) {
  const auto found = configuration.get(call.from(2));
  call.reply().map(found.size());
  for (const auto& [name, value] : found) {
    call.reply().bulk(name);
    call.reply().bulk(value);
  }
  return {};
}

Status config_set(Call& call, Configuration& configuration) {
  if (call.size() % 2 != 0) return syntax_error();
  std::vector<Configuration::Assignment> assignments;
  for (size_t index = 2; index < call.size(); index += 2) {
    assignments.push_back({call[index], call[index + 1]});
  }
  return reply_with_outcome(call, configuration.set(assignments, call.client().peer.local));
}

Status config_rewrite(Call& call, Configuration& configuration, const AccessControl& access) {
  access.update_user_lines();
  return reply_with_outcome(call, configuration.rewrite());
}

Status config_resetstat(Call& call, Stats& stats, ReplicationService& service) {
  service.count_traffic();
  stats.reset();
  call.reply().ok();
  return {};
}

}  // namespace

CommandGroup config_commands() {
  constexpr CommandFlags kFlags = kAdmin | kNoScript | kLoading | kStale;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"config", -2, 0, {}, nullptr, "", "Reads and changes settings."},
      {"config|get", -3, kFlags, {}, inject<config_get>, "pattern [pattern ...]",
       "Returns the settings whose names match."},
      {"config|set", -4, kFlags, {}, inject<config_set>, "name value [name value ...]",
       "Changes settings, all or none."},
      {"config|rewrite", 2, kFlags, {}, inject<config_rewrite>, "",
       "Writes the present settings to the configuration file."},
      {"config|resetstat", 2, kFlags, {}, inject<config_resetstat>, "",
       "Zeroes the counters of INFO."},
      {"config|help", 2, kLoading | kStale, {}, help_from_table, "", "Prints this help."},
  };
  // clang-format on
  return {"server", kRows};
}

}  // namespace ebb
