#include "server/scripting/conversion.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "persistence/common/check.h"
#include "server/base/numbers.h"
#include "server/scripting/lua/interpreter.h"
#include "server/scripting/lua/stack.h"

namespace ebb {
namespace {

constexpr size_t kVerbatimFormatBytes = 3;

class ReplyToLua {
 public:
  ReplyToLua(lua_State* state, std::string_view reply) : state_(state), rest_(reply) {}

  void push_value() {
    luaL_checkstack(state_, 4, "the reply is nested too deeply");
    const char type = rest_.front();
    const std::string_view line = take(rest_.find('\r')).substr(1);
    switch (type) {
      case ':':
        return lua_pushnumber(state_, static_cast<lua_Number>(number_in(line)));
      case '$':
        return line == "-1" ? lua_pushboolean(state_, 0) : lua::push(state_, take(number_in(line)));
      case '*':
        return line == "-1" ? lua_pushboolean(state_, 0) : push_array(number_in(line));
      case '_':
        return lua_pushnil(state_);
      case '#':
        return lua_pushboolean(state_, static_cast<int>(line == "t"));
      case '-':
        return push_error_reply(state_, line, /*counted=*/true);
      case '|':  // an attribute, which scripts do not see, and then the value
        push_tagged('%', line);
        lua_pop(state_, 1);
        return push_value();
      default:
        lua_createtable(state_, 0, 1);
        lua_setfield(state_, -2, push_tagged(type, line));
    }
  }

 private:
  static int64_t number_in(std::string_view line) { return parse_integer(line).value_or(0); }

  // Also skips the line break that follows.
  std::string_view take(size_t size) {
    return std::exchange(rest_, rest_.substr(size + 2)).substr(0, size);
  }

  void push_array(int64_t size) {
    lua_createtable(state_, static_cast<int>(size), 0);
    for (int item = 1; item <= size; ++item) {
      push_value();
      lua_rawseti(state_, -2, item);
    }
  }

  // For a type that becomes a table of one field: pushes that field's value and returns its name.
  const char* push_tagged(char type, std::string_view line) {
    if (type == '+' || type == '(') {
      lua::push(state_, line);
      return type == '+' ? "ok" : "big_number";
    }
    if (type == ',') {
      lua_pushnumber(state_, parse_double(line).value_or(NAN));
      return "double";
    }
    lua_newtable(state_);
    if (type == '=') {
      const std::string_view text = take(number_in(line));
      lua::set_text(state_, "format", text.substr(0, kVerbatimFormatBytes));
      lua::set_text(state_, "string", text.substr(kVerbatimFormatBytes + 1));
      return "verbatim_string";
    }
    EBB_CHECK(type == '%' || type == '~');
    for (int64_t left = number_in(line); left > 0; --left) {
      push_value();
      type == '%' ? push_value() : lua_pushboolean(state_, 1);
      lua_rawset(state_, -3);
    }
    return type == '%' ? "map" : "set";
  }

  lua_State* state_;
  std::string_view rest_;
};

class LuaToReply {
 public:
  LuaToReply(lua_State* state, ByteBuffer& output, ReplyStyle style)
      : state_(state),
        interpreter_(lua::Interpreter::of(state)),
        output_(output),
        reply_(output, style.client),
        has_booleans_(style.script == Protocol::kResp3) {}

  // A table that holds another many times over can stand for a vast reply, or an endless one.
  void write_value(int index, int depth) {
    constexpr int kDeepest = 1000;
    interpreter_.step(state_);
    interpreter_.require_room(state_, output_.size());
    switch (lua_type(state_, index)) {
      case LUA_TSTRING:
        return reply_.bulk(lua::text_argument(state_, index));
      case LUA_TNUMBER:
        return reply_.integer(lua::truncated(lua_tonumber(state_, index)));
      case LUA_TBOOLEAN:
        if (has_booleans_) return reply_.boolean(lua_toboolean(state_, index) != 0);
        return lua_toboolean(state_, index) != 0 ? reply_.integer(1) : reply_.null();
      case LUA_TTABLE: {
        if (depth >= kDeepest || lua_checkstack(state_, LUA_MINSTACK) == 0) {
          return reply_.error("ERR reached lua stack limit");
        }
        const int top = lua_gettop(state_);
        write_table(index, depth + 1);
        return lua_settop(state_, top);
      }
      default:
        return reply_.null();
    }
  }

 private:
  // Leaves the field on the stack only if it is of that type.
  bool has(int table, std::string_view field, int type) {
    if (lua::push_field(state_, table, field) == type) return true;
    lua_pop(state_, 1);
    return false;
  }
  std::string_view text_on_top() { return lua::text_argument(state_, -1); }

  void write_table(int table, int depth) {
    if (has(table, "err", LUA_TSTRING)) return reply_.error(text_on_top());
    if (has(table, "ok", LUA_TSTRING)) return reply_.status(text_on_top());
    if (has(table, "double", LUA_TNUMBER)) return reply_.real(lua_tonumber(state_, -1));
    if (has(table, "big_number", LUA_TSTRING)) return write_big_number(std::string(text_on_top()));
    if (has(table, "verbatim_string", LUA_TTABLE) && write_verbatim(lua_gettop(state_))) return;
    if (has(table, "map", LUA_TTABLE)) return write_pairs(/*with_values=*/true, depth);
    if (has(table, "set", LUA_TTABLE)) return write_pairs(/*with_values=*/false, depth);
    write_array(table, depth);
  }

  void write_big_number(std::string digits) {
    std::ranges::replace_if(digits, [](char byte) { return byte == '\r' || byte == '\n'; }, ' ');
    reply_.big_number(digits);
  }

  bool write_verbatim(int table) {
    if (!has(table, "format", LUA_TSTRING)) return false;
    std::string format(text_on_top().substr(0, kVerbatimFormatBytes));
    format.resize(kVerbatimFormatBytes, ' ');
    if (!has(table, "string", LUA_TSTRING)) return false;
    const std::string_view text = text_on_top();
    if (reply_.is_resp3()) {
      reply_.raw(fmt::format("={}\r\n{}:{}\r\n", format.size() + 1 + text.size(), format, text));
    } else {
      reply_.bulk(text);
    }
    return true;
  }

  void write_pairs(bool with_values, int depth) {
    const int table = lua_gettop(state_);
    size_t size = 0;
    for (lua_pushnil(state_); lua_next(state_, table) != 0; lua_pop(state_, 1)) ++size;
    with_values ? reply_.map(size) : reply_.set(size);
    // A weak table can lose pairs to the collector meanwhile, and the count has been sent.
    for (lua_pushnil(state_); lua_next(state_, table) != 0; lua_pop(state_, 1), --size) {
      write_value(table + 1, depth);
      if (with_values) write_value(table + 2, depth);
    }
    for (size *= with_values ? 2 : 1; size > 0; --size) reply_.null();
  }

  // The array ends at the first nil.
  void write_array(int table, int depth) {
    int size = 0;
    for (; lua_rawgeti(state_, table, size + 1), !lua_isnil(state_, -1); lua_pop(state_, 1)) ++size;
    reply_.array(size);
    for (int item = 1; item <= size; ++item, lua_pop(state_, 1)) {
      lua_rawgeti(state_, table, item);
      write_value(lua_gettop(state_), depth);
    }
  }

  lua_State* state_;
  lua::Interpreter& interpreter_;
  const ByteBuffer& output_;
  Reply reply_;
  bool has_booleans_;
};

}  // namespace

void push_reply(lua_State* state, std::string_view reply) {
  ReplyToLua(state, reply).push_value();
}

void push_error_reply(lua_State* state, std::string_view text, bool counted) {
  while (text.ends_with('\r') || text.ends_with('\n')) text.remove_suffix(1);
  lua::push_error_table(state, fmt::format("{}{}", text.contains(' ') ? "" : "ERR ", text),
                        counted);
}

bool write_reply(lua_State* state, ByteBuffer& output, ReplyStyle style) {
  const int value = lua_gettop(state);
  LuaToReply(state, output, style).write_value(value, 0);
  if (!output.view().starts_with('-')) return false;
  lua::push_field(state, value, lua::kCountedField);
  return lua_toboolean(state, -1) != 0;
}

}  // namespace ebb
