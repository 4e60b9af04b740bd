#include "server/dispatch/call.h"

#include <absl/strings/ascii.h>

#include "persistence/base/check.h"
#include "server/clients/waits.h"
#include "server/keyspace/effect_log.h"

namespace ebb {

Call::Call(const Services& services, Client& client, const Command& command, Arguments arguments,
           Origin origin)
    : services_(services),
      client_(client),
      command_(command),
      arguments_(arguments),
      reply_(client.reply()),
      database_(client.database),
      origin_(origin),
      touches_(!client.no_touch) {}

void Call::reply_help(std::initializer_list<std::string_view> lines) const {
  const std::string name(command_.name.substr(0, command_.name.find('|')));
  reply_.array(lines.size() + 3);
  reply_.status(fmt::format("{} <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
                            absl::AsciiStrToUpper(name)));
  for (const std::string_view line : lines) reply_.status(line);
  reply_.status("HELP");
  reply_.status("    Print this help.");
}

void Call::log_as(Arguments effect) {
  logged_ = true;
  if (origin_ != Origin::kLog) services_.effects.add(database_, effect);
}

void Call::block(Arguments keys, ValueType type, std::optional<Millis> timeout) {
  EBB_CHECK(may_wait());
  blocked_ = true;
  if (!client_.wait) services_.waits.block(client_, arguments_, keys, type, timeout);
}

PendingReply Call::suspend(std::optional<Millis> timeout, ReplyWriter on_timeout) const {
  EBB_CHECK(may_wait());
  return services_.waits.suspend(client_, timeout, std::move(on_timeout));
}

}  // namespace ebb
