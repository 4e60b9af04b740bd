#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

// Writing listpacks, and stepping through those written here. Listpacks from anywhere else go
// through `unpack_listpack`, which trusts nothing.
namespace ebb::rdb {

inline constexpr size_t kListpackHeaderBytes = 6;

// Each item is followed by its size, seven bits a byte. Redis moves to the next width one value
// early.
constexpr size_t trailing_size_width(uint64_t size) {
  size_t width = size < 128 ? 1 : 2;
  while (width > 1 && width < 5 && size >= (uint64_t{1} << (7 * width)) - 1) ++width;
  return width;
}

// Adds items to the end of a listpack, or starts one in an empty string. The listpack is whole
// again once the writer is gone.
class ListpackWriter {
 public:
  explicit ListpackWriter(std::string& bytes);
  ~ListpackWriter();
  ListpackWriter(const ListpackWriter&) = delete;
  ListpackWriter& operator=(const ListpackWriter&) = delete;

  void add_number(int64_t number);
  // Text that spells an integer is stored as one.
  void add_text(std::string_view text);
  // Replaces the item that starts at `offset`.
  void replace_number(size_t offset, int64_t number);

 private:
  std::string& bytes_;
  size_t items_ = 0;
};

// A place between two items. It checks no bounds.
class ListpackCursor {
 public:
  explicit ListpackCursor(const char* place) : place_(place) {}

  const char* place() const { return place_; }
  bool at_end() const { return static_cast<uint8_t>(*place_) == 0xff; }
  // These are about the next item.
  bool at_number() const;
  int64_t take_number();
  void take_text(absl::FunctionRef<void(std::string_view)> use);

  void skip(size_t items);
  void step_back(size_t items);

 private:
  const char* place_;
};

}  // namespace ebb::rdb
