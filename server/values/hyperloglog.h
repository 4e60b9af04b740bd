#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

// HyperLogLog sketches, which are strings in Redis's format, byte for byte:
//
//   "HYLL" | 0 if dense, 1 if sparse | 3 unused bytes | cached count (8 bytes) | registers
//
// The count is little-endian, and stale if its highest bit is set. Dense registers take 6 bits
// each, lowest bit first. Sparse ones are runs of equal registers:
//
//   00llllll             1 to 64 zeros
//   01llllll llllllll    1 to 16,384 zeros
//   1vvvvvll             1 to 4 registers that hold 1 to 32
//
// A client can store any bytes, so runs are checked as they are read. A sketch given to these
// functions must have passed `is_sketch`.
namespace ebb::hyperloglog {

inline constexpr size_t kRegisterCount = 16384;
using Registers = std::array<uint8_t, kRegisterCount>;

// What an element contributes: one register must be at least `rank`.
struct RegisterUpdate {
  uint16_t index;
  uint8_t rank;
};
RegisterUpdate observe(std::string_view element);

bool is_sketch(std::string_view bytes);
bool is_dense(std::string_view sketch);
std::string_view empty_sketch();

std::optional<int64_t> cached_count(std::string_view sketch);
void cache_count(std::span<char> sketch, int64_t count);
void forget_count(std::span<char> sketch);

// Raises each of `registers` to the sketch's. False if the sketch is corrupt.
[[nodiscard]] bool merge_into(Registers& registers, std::string_view sketch);
int64_t estimate(const Registers& registers);

// False if the sketch is corrupt, which leaves it as it was.
[[nodiscard]] bool make_dense(std::string& sketch);

// These two return how many times a register rose, and leave the cached count alone.
size_t record_dense(std::span<char> sketch, std::span<const RegisterUpdate> updates);
// Makes a sketch dense rather than let it grow past `most_sparse_bytes`. nullopt if it is corrupt.
std::optional<size_t> record(std::string& sketch, std::span<const RegisterUpdate> updates,
                             size_t most_sparse_bytes);

// The runs of a sparse sketch, as PFDEBUG DECODE lists them.
std::string describe_runs(std::string_view sketch);

}  // namespace ebb::hyperloglog
