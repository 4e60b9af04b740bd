// CLIENT, as far as it is about the caller's own connection.

#include "server/clients/client.h"

#include <algorithm>

#include "server/base/words.h"
#include "server/commands/common/client_label.h"
#include "server/commands/common/help.h"
#include "server/dispatch/call.h"

namespace ebb {
namespace {

Status switch_on_or_off(Call& call, bool& mode) {
  if (!same_word(call[2], "on") && !same_word(call[2], "off")) return syntax_error();
  mode = same_word(call[2], "on");
  call.reply().ok();
  return {};
}

Status client_id(Call& call) {
  call.reply().count(call.client().id);
  return {};
}

Status client_getname(Call& call) {
  const std::string& name = call.client().name;
  name.empty() ? call.reply().null() : call.reply().bulk(name);
  return {};
}

Status client_setname(Call& call) {
  EBB_TRY(check_label("Client names", call[2]));
  call.client().name = call[2];
  call.reply().ok();
  return {};
}

Status client_setinfo(Call& call) {
  const bool name = same_word(call[2], "lib-name");
  if (!name && !same_word(call[2], "lib-ver")) {
    return failure("ERR Unrecognized option '{}'", call[2]);
  }
  EBB_TRY(check_label(call[2], call[3]));
  (name ? call.client().library_name : call.client().library_version) = call[3];
  call.reply().ok();
  return {};
}

Status client_reply(Call& call) {
  ReplyMode& mode = call.client().reply_mode;
  if (same_word(call[2], "on")) {
    mode = ReplyMode::kOn;
  } else if (same_word(call[2], "off")) {
    mode = ReplyMode::kOff;
  } else if (!same_word(call[2], "skip")) {
    return syntax_error();
  } else if (mode != ReplyMode::kOff) {
    mode = ReplyMode::kSkipNext;
  }
  call.reply().ok();  // the dispatcher drops it unless replies are on
  return {};
}

Status client_no_evict(Call& call) {
  return switch_on_or_off(call, call.client().no_evict);
}

Status client_no_touch(Call& call) {
  return switch_on_or_off(call, call.client().no_touch);
}

}  // namespace

CommandGroup client_commands() {
  constexpr CommandFlags kFlags = kNoScript | kLoading | kStale;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"client", -2, 0, {}, nullptr, "", "Inspects and controls connections."},
      {"client|id", 2, kFlags, {}, client_id, "", "Returns this connection's number."},
      {"client|getname", 2, kFlags, {}, client_getname, "", "Returns this connection's name."},
      {"client|setname", 3, kFlags, {}, client_setname, "name", "Names this connection."},
      {"client|setinfo", 4, kFlags, {}, client_setinfo, "<LIB-NAME name | LIB-VER version>",
       "Says which library this connection uses."},
      {"client|reply", 3, kFlags, {}, client_reply, "<ON | OFF | SKIP>",
       "Turns replies on or off, or skips the next one."},
      {"client|no-evict", 3, kFlags | kAdmin, {}, client_no_evict, "<ON | OFF>",
       "Marks this connection as not to be evicted, which none ever is."},
      {"client|no-touch", 3, kFlags, {}, client_no_touch, "<ON | OFF>",
       "Keeps this connection's commands from counting as uses of their keys."},
      {"client|help", 2, kLoading | kStale, {}, help_from_table, "", "Prints this help."},
  };
  // clang-format on
  return {"connection", kRows};
}

}  // namespace ebb
