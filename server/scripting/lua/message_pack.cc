// cmsgpack: MessagePack, with the choices that Redis's library of that name makes.

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <string>

#include "server/scripting/lua/interpreter.h"
#include "server/scripting/lua/libraries.h"
#include "server/scripting/lua/stack.h"

namespace ebb::lua {
namespace {

// The first byte of a value. Each wider form follows the one that is named.
enum Marker : uint8_t {
  kShortMap = 0x80,
  kShortArray = 0x90,
  kShortString = 0xa0,
  kNil = 0xc0,
  kFalse = 0xc2,
  kTrue = 0xc3,
  kFloat = 0xca,
  kDouble = 0xcb,
  kUnsigned8 = 0xcc,
  kSigned8 = 0xd0,
  kString8 = 0xd9,
  kArray16 = 0xdc,
  kMap16 = 0xde,
  kShortNegative = 0xe0,
};

class MessagePacker {
 public:
  explicit MessagePacker(lua_State* state) : state_(state), interpreter_(Interpreter::of(state)) {}

  std::string_view bytes() const { return bytes_; }

  void put_value(int index, int depth) {
    // Deeper tables become nil, which is also how a cycle ends.
    constexpr int kDeepest = 16;
    interpreter_.step(state_);
    interpreter_.require_room(state_, bytes_.size());
    const int type = lua_type(state_, index);
    if (type == LUA_TSTRING) return put_string(text_argument(state_, index));
    if (type == LUA_TNUMBER) return put_number(lua_tonumber(state_, index));
    if (type == LUA_TBOOLEAN) return put(lua_toboolean(state_, index) != 0 ? kTrue : kFalse);
    if (type == LUA_TTABLE && depth < kDeepest) return put_table(index, depth + 1);
    put(kNil);
  }

 private:
  void put(uint64_t marker, uint64_t number = 0, int width = 0) {
    bytes_ += static_cast<char>(marker);
    while (width-- > 0) bytes_ += static_cast<char>(number >> (8 * width));
  }

  // In the narrowest form that holds `bits` bits, of those that start at `marker` with `width`.
  void put_narrowest(uint64_t marker, int width, uint64_t number, uint64_t bits) {
    for (; std::cmp_less(8 * width, bits); width *= 2) ++marker;
    put(marker, number, width);
  }

  void put_size(size_t size, Marker short_form, size_t short_limit, Marker long_form, int width) {
    if (size < short_limit) return put(short_form | size);
    put_narrowest(long_form, width, size, std::bit_width(size));
  }

  void put_string(std::string_view text) {
    interpreter_.require_room(state_, bytes_.size() + text.size());
    put_size(text.size(), kShortString, 32, kString8, 1);
    bytes_ += text;
  }

  void put_number(lua_Number number) {
    const int64_t whole = truncated(number);
    const auto bits = static_cast<uint64_t>(whole);
    if (static_cast<lua_Number>(whole) != number) {
      const bool in_range =
          std::isinf(number) || std::abs(number) <= std::numeric_limits<float>::max();
      if (in_range && static_cast<float>(number) == number) {
        return put(kFloat, std::bit_cast<uint32_t>(static_cast<float>(number)), 4);
      }
      return put(kDouble, std::bit_cast<uint64_t>(number), 8);
    }
    if (whole >= -32 && whole <= 127) return put(bits);
    if (whole > 0) return put_narrowest(kUnsigned8, 1, bits, std::bit_width(bits));
    put_narrowest(kSigned8, 1, bits, std::bit_width(~bits) + 1);
  }

  // It is an array if its keys are exactly 1 to some number, which may be 0.
  void put_table(int index, int depth) {
    luaL_checkstack(state_, 2 * LUA_MINSTACK, "too many values to pack");
    size_t size = 0;
    lua_Number highest = 0;
    for (lua_pushnil(state_); lua_next(state_, index) != 0; lua_pop(state_, 1)) {
      const lua_Number key = lua_type(state_, -2) == LUA_TNUMBER ? lua_tonumber(state_, -2) : 0;
      highest = key >= 1 && key == std::floor(key) ? std::max(highest, key) : HUGE_VAL;
      ++size;
    }
    const int top = lua_gettop(state_);
    if (highest == static_cast<lua_Number>(size)) {
      put_size(size, kShortArray, 16, kArray16, 2);
      for (size_t item = 1; item <= size; ++item, lua_pop(state_, 1)) {
        lua_rawgeti(state_, index, static_cast<int>(item));
        put_value(top + 1, depth);
      }
      return;
    }
    put_size(size, kShortMap, 16, kMap16, 2);
    for (lua_pushnil(state_); lua_next(state_, index) != 0; lua_pop(state_, 1)) {
      put_value(top + 1, depth);
      put_value(top + 2, depth);
    }
  }

  lua_State* state_;
  Interpreter& interpreter_;
  std::string bytes_;
};

class MessageUnpacker {
 public:
  MessageUnpacker(lua_State* state, std::string_view bytes) : state_(state), rest_(bytes) {}

  size_t remaining() const { return rest_.size(); }

  // Each level of nesting holds a slot of Lua's stack, whose limit therefore bounds the recursion.
  void push_value() {
    luaL_checkstack(state_, 4, "too many return values at once; use unpack_one or unpack_limit");
    const auto marker = static_cast<uint8_t>(take_number(1));
    const auto is_among = [&](Marker first, int count) {
      return marker >= first && marker < first + count;
    };
    if (marker < kShortMap || marker >= kShortNegative) {
      return lua_pushnumber(state_, static_cast<int8_t>(marker));
    }
    if (is_among(kShortMap, 16)) return push_map(marker - kShortMap);
    if (is_among(kShortArray, 16)) return push_array(marker - kShortArray);
    if (is_among(kShortString, 32)) return push(state_, take(marker - kShortString));
    if (is_among(kString8, 3)) return push(state_, take(take_number(1 << (marker - kString8))));
    if (is_among(kArray16, 2)) return push_array(take_number(2 << (marker - kArray16)));
    if (is_among(kMap16, 2)) return push_map(take_number(2 << (marker - kMap16)));
    if (is_among(kFalse, 2)) return lua_pushboolean(state_, marker - kFalse);
    if (marker == kNil) return lua_pushnil(state_);
    if (!is_among(kFloat, 10)) raise(state_, "Bad data format in input.");
    lua_pushnumber(state_, take_wide_number(marker));
  }

 private:
  std::string_view take(size_t size) {
    if (size > rest_.size()) raise(state_, "Missing bytes in input.");
    return std::exchange(rest_, rest_.substr(size)).substr(0, size);
  }

  uint64_t take_number(int width) {
    uint64_t number = 0;
    for (const char byte : take(width)) number = number << 8 | static_cast<uint8_t>(byte);
    return number;
  }

  lua_Number take_wide_number(uint8_t marker) {
    if (marker == kFloat) return std::bit_cast<float>(static_cast<uint32_t>(take_number(4)));
    if (marker == kDouble) return std::bit_cast<double>(take_number(8));
    if (marker < kSigned8) return static_cast<lua_Number>(take_number(1 << (marker - kUnsigned8)));
    const int width = 1 << (marker - kSigned8);
    const int spare_bits = 64 - 8 * width;
    return static_cast<lua_Number>(static_cast<int64_t>(take_number(width) << spare_bits) >>
                                   spare_bits);
  }

  void push_array(uint64_t size) {
    lua_newtable(state_);
    for (uint64_t item = 1; item <= size; ++item) {
      push_value();
      lua_rawseti(state_, -2, static_cast<int>(item));
    }
  }

  void push_map(uint64_t size) {
    lua_newtable(state_);
    for (; size > 0; --size) {
      push_value();
      push_value();
      lua_rawset(state_, -3);
    }
  }

  lua_State* state_;
  std::string_view rest_;
};

int pack_messages(lua_State* state) {
  const int count = lua_gettop(state);
  luaL_argcheck(state, count > 0, 0, "MessagePack pack needs input.");
  MessagePacker packer(state);
  for (int index = 1; index <= count; ++index) packer.put_value(index, 0);
  push(state, packer.bytes());
  return 1;
}

// Gives the offset of what remains, or -1, and then the values. With neither a limit nor an offset
// it gives all the values and nothing else.
int unpack_some_messages(lua_State* state, lua_Integer limit, lua_Integer offset) {
  const std::string_view bytes = text_argument(state, 1);
  if (offset < 0 || limit < 0) {
    raise(state, "Invalid request to unpack with offset of {} and limit of {}.", offset, limit);
  }
  if (offset > std::ssize(bytes)) {
    raise(state, "Start offset {} greater than input length {}.", offset, bytes.size());
  }
  lua_settop(state, 1);
  const bool all = limit == 0 && offset == 0;
  MessageUnpacker unpacker(state, bytes.substr(offset));
  while (unpacker.remaining() > 0 && (all || limit-- > 0)) unpacker.push_value();
  if (all) return lua_gettop(state) - 1;
  const size_t next = bytes.size() - unpacker.remaining();
  lua_pushinteger(state, next == bytes.size() ? -1 : static_cast<lua_Integer>(next));
  lua_replace(state, 1);
  return lua_gettop(state);
}

}  // namespace

void push_cmsgpack(lua_State* state) {
  lua_newtable(state);
  set_function(state, "pack", pack_messages);
  set_function(state, "unpack",
               [](lua_State* caller) { return unpack_some_messages(caller, 0, 0); });
  set_function(state, "unpack_one", [](lua_State* caller) {
    return unpack_some_messages(caller, 1, luaL_optinteger(caller, 2, 0));
  });
  set_function(state, "unpack_limit", [](lua_State* caller) {
    return unpack_some_messages(caller, luaL_checkinteger(caller, 2),
                                luaL_optinteger(caller, 3, 0));
  });
  set_text(state, "_NAME", "cmsgpack");
}

}  // namespace ebb::lua
