#pragma once

#include <string_view>

#include "server/base/byte_buffer.h"
#include "server/protocol/reply.h"

struct lua_State;

// Between replies and Lua's values, by Redis's rules.
namespace ebb {

// Pushes one reply that a command of this server wrote.
void push_reply(lua_State* state, std::string_view reply);

// Pushes the error table for `text`, giving it the code ERR if it is only one word.
void push_error_reply(lua_State* state, std::string_view text, bool counted);

struct ReplyStyle {
  Protocol client;
  Protocol script;  // as `redis.setresp` left it
};

// Writes the value on top as a reply, calling no metamethod. If that is an error, returns whether
// the statistics have it already; otherwise false.
bool write_reply(lua_State* state, ByteBuffer& output, ReplyStyle style);

}  // namespace ebb
