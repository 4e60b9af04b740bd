// struct: packs values as C lays them out. docs/scripting.md lists the format's letters.

#include <absl/strings/ascii.h>

#include <algorithm>
#include <bit>
#include <optional>
#include <string>

#include "server/scripting/lua/interpreter.h"
#include "server/scripting/lua/libraries.h"
#include "server/scripting/lua/stack.h"

namespace ebb::lua {
namespace {

struct StructField {
  enum class Kind : uint8_t { kSigned, kUnsigned, kFloat, kDouble, kGap, kBytes, kTerminated };

  Kind kind;
  size_t size;  // 0 for text whose size is not in the format
  size_t padding = 0;
  bool big_endian = false;

  // Which byte of a number is stored at `position`, counting from the least significant.
  size_t significance(size_t position) const { return big_endian ? size - 1 - position : position; }
};

// Steps through the format, which is the function's first argument.
class StructFormat {
 public:
  explicit StructFormat(lua_State* state) : state_(state), rest_(luaL_checkstring(state, 1)) {}

  // The next field, with the padding that it needs at `offset`.
  std::optional<StructField> next(size_t offset) {
    while (!rest_.empty()) {
      const char letter = rest_.front();
      rest_.remove_prefix(1);
      if (letter == '<' || letter == '>') {
        big_endian_ = letter == '>';
      } else if (letter == '!') {
        alignment_ = take_size(alignof(double));
        if (!std::has_single_bit(alignment_)) {
          raise(state_, "alignment {} is not a power of 2", alignment_);
        }
      } else if (letter != ' ') {
        return placed(field_for(letter), offset);
      }
    }
    return std::nullopt;
  }

 private:
  StructField placed(StructField field, size_t offset) const {
    field.big_endian = big_endian_;
    if (field.size > 0 && field.kind != StructField::Kind::kBytes) {
      const size_t unit = std::min(field.size, alignment_);
      field.padding = (unit - (offset & (unit - 1))) & (unit - 1);
    }
    return field;
  }

  StructField field_for(char letter) {
    using enum StructField::Kind;
    constexpr size_t kWidestInteger = 32;
    const StructField::Kind integer = absl::ascii_islower(letter) ? kSigned : kUnsigned;
    switch (letter) {
      case 'b':
      case 'B':
        return {integer, 1};
      case 'h':
      case 'H':
        return {integer, 2};
      case 'l':
      case 'L':
      case 'T':
        return {integer, 8};
      case 'i':
      case 'I': {
        const size_t size = take_size(4);
        if (size > kWidestInteger) {
          raise(state_, "integral size {} is larger than limit of {}", size, kWidestInteger);
        }
        return {integer, size};
      }
      case 'f':
        return {kFloat, 4};
      case 'd':
        return {kDouble, 8};
      case 'x':
        return {kGap, 1};
      case 'c':
        return {kBytes, take_size(1)};
      case 's':
        return {kTerminated, 0};
      default:
        luaL_argerror(state_, 1, lua_pushfstring(state_, "invalid format option '%c'", letter));
        std::unreachable();
    }
  }

  size_t take_size(size_t otherwise) {
    const auto has_digit = [this] { return !rest_.empty() && absl::ascii_isdigit(rest_.front()); };
    if (!has_digit()) return otherwise;
    size_t size = 0;
    for (; has_digit(); rest_.remove_prefix(1)) {
      size = size * 10 + static_cast<size_t>(rest_.front() - '0');
      if (size > INT32_MAX) raise(state_, "integral size overflow");
    }
    return size;
  }

  lua_State* state_;
  std::string_view rest_;
  bool big_endian_ = std::endian::native == std::endian::big;
  size_t alignment_ = 1;
};

void put_struct_number(std::string& bytes, const StructField& field, lua_Number number) {
  using enum StructField::Kind;
  uint64_t bits = number >= 0x1p63 && number < 0x1p64 ? static_cast<uint64_t>(number)
                                                      : static_cast<uint64_t>(truncated(number));
  if (number >= 0x1p64) bits = 0;  // as in Redis on x86
  if (field.kind == kFloat) bits = std::bit_cast<uint32_t>(static_cast<float>(number));
  if (field.kind == kDouble) bits = std::bit_cast<uint64_t>(number);
  for (size_t position = 0; position < field.size; ++position) {
    const size_t significance = field.significance(position);
    bytes += static_cast<char>(significance < sizeof bits ? bits >> (8 * significance) : 0);
  }
}

lua_Number struct_number_in(std::string_view bytes, const StructField& field) {
  using enum StructField::Kind;
  uint64_t bits = 0;
  for (size_t position = 0; position < field.size; ++position) {
    const size_t significance = field.significance(position);
    if (significance < sizeof bits) {
      bits |= uint64_t{static_cast<uint8_t>(bytes[position])} << (8 * significance);
    }
  }
  if (field.kind == kFloat) return std::bit_cast<float>(static_cast<uint32_t>(bits));
  if (field.kind == kDouble) return std::bit_cast<double>(bits);
  if (field.kind == kUnsigned || field.size == 0) return static_cast<lua_Number>(bits);
  const size_t spare_bits = 64 - 8 * std::min(field.size, sizeof bits);
  return static_cast<lua_Number>(static_cast<int64_t>(bits << spare_bits) >> spare_bits);
}

int pack_struct(lua_State* state) {
  using enum StructField::Kind;
  StructFormat format(state);
  std::string bytes;
  int argument = 1;
  while (const std::optional<StructField> field = format.next(bytes.size())) {
    bytes.append(field->padding, '\0');
    if (field->kind == kBytes || field->kind == kTerminated) {
      const std::string_view text = text_argument(state, ++argument);
      luaL_argcheck(state, text.size() >= field->size, argument + 1, "string too short");
      bytes += field->size == 0 ? text : text.substr(0, field->size);
    } else if (field->kind != kGap) {
      put_struct_number(bytes, *field, luaL_checknumber(state, ++argument));
    }
    if (field->kind == kGap || field->kind == kTerminated) bytes += '\0';
    Interpreter::of(state).require_room(state, bytes.size());
  }
  push(state, bytes);
  return 1;
}

// `c0` takes its size from the value before it, which is then no result.
size_t pop_struct_size(lua_State* state, int first_result) {
  if (lua_gettop(state) < first_result || lua_isnumber(state, -1) == 0) {
    raise(state, "format 'c0' needs a previous size");
  }
  const auto size = static_cast<size_t>(truncated(lua_tonumber(state, -1)));
  lua_pop(state, 1);
  return size;
}

int unpack_struct(lua_State* state) {
  using enum StructField::Kind;
  StructFormat format(state);
  const std::string_view bytes = text_argument(state, 2);
  const lua_Integer start = luaL_optinteger(state, 3, 1);
  luaL_argcheck(state, start > 0, 3, "offset must be 1 or greater");
  const int first_result = lua_gettop(state) + 1;
  auto offset = static_cast<size_t>(start - 1);
  while (const std::optional<StructField> field = format.next(offset)) {
    luaL_checkstack(state, 4, "too many results");
    offset += field->padding;
    size_t size = field->size;
    if (field->kind == kBytes && size == 0) size = pop_struct_size(state, first_result);
    luaL_argcheck(state, offset <= bytes.size() && size <= bytes.size() - offset, 2,
                  "data string too short");
    const std::string_view rest = bytes.substr(offset);
    if (field->kind == kTerminated) {
      size = rest.find('\0');
      if (size == std::string_view::npos) raise(state, "unfinished string in data");
      ++offset;
    }
    if (field->kind == kBytes || field->kind == kTerminated) {
      push(state, rest.substr(0, size));
    } else if (field->kind != kGap) {
      lua_pushnumber(state, struct_number_in(rest, *field));
    }
    offset += size;
  }
  lua_pushinteger(state, static_cast<lua_Integer>(offset + 1));
  return lua_gettop(state) - first_result + 1;
}

int measure_struct(lua_State* state) {
  using enum StructField::Kind;
  StructFormat format(state);
  size_t size = 0;
  while (const std::optional<StructField> field = format.next(size)) {
    luaL_argcheck(state, field->kind != kTerminated, 1, "option 's' has no fixed size");
    luaL_argcheck(state, field->kind != kBytes || field->size > 0, 1,
                  "option 'c0' has no fixed size");
    size += field->padding + field->size;
  }
  lua_pushinteger(state, static_cast<lua_Integer>(size));
  return 1;
}

}  // namespace

void push_struct(lua_State* state) {
  lua_newtable(state);
  set_function(state, "pack", pack_struct);
  set_function(state, "unpack", unpack_struct);
  set_function(state, "size", measure_struct);
}

}  // namespace ebb::lua
