#pragma once

#include <cstdint>
#include <string_view>

// The numbers that Redis's RDB format is made of. docs/formats.md describes it.
namespace ebb::rdb {

inline constexpr int kNewestRedisVersion = 12;
inline constexpr int kValkeyVersion = 80;
inline constexpr int kFirstVersionWithChecksum = 5;

// The oldest that can hold the data, so that as many servers as possible can read it.
constexpr uint16_t version_to_write(bool has_member_deadlines) {
  return has_member_deadlines ? 12 : 10;
}

constexpr bool is_readable_version(int version) {
  return (version >= 1 && version <= kNewestRedisVersion) || version == kValkeyVersion;
}

// The byte before a key, or first in a DUMP payload.
enum class Type : uint8_t {
  kString = 0,
  kList = 1,
  kSet = 2,
  kSortedSetWithTextScores = 3,
  kHash = 4,
  kSortedSet = 5,
  kEarlyModule = 6,
  kModule = 7,
  kHashZipmap = 9,
  kListZiplist = 10,
  kSetIntset = 11,
  kSortedSetZiplist = 12,
  kHashZiplist = 13,
  kListOfZiplists = 14,
  kStream1 = 15,
  kHashListpack = 16,
  kSortedSetListpack = 17,
  kListOfListpacks = 18,
  kStream2 = 19,
  kSetListpack = 20,
  kStream3 = 21,
  kEarlyHashWithDeadlines = 22,  // in version 80, Valkey's own layout
  kEarlyHashListpackWithDeadlines = 23,
  kHashWithDeadlines = 24,
  kHashListpackWithDeadlines = 25,
};

// The bytes that stand where a type could, and start something other than a key.
enum class Opcode : uint8_t {
  kSlotSizes = 244,
  kFunction = 245,
  kEarlyFunction = 246,
  kModuleData = 247,
  kIdleTime = 248,
  kFrequency = 249,
  kAux = 250,
  kTableSizes = 251,
  kDeadlineMillis = 252,
  kDeadlineSeconds = 253,
  kSelect = 254,
  kEnd = 255,
};

// The first byte of a length or a string. Those below kLength14 are the length itself.
inline constexpr uint8_t kLength14 = 0x40;
inline constexpr uint8_t kLength32 = 0x80;
inline constexpr uint8_t kLength64 = 0x81;
inline constexpr uint8_t kInteger8 = 0xc0;
inline constexpr uint8_t kInteger16 = 0xc1;
inline constexpr uint8_t kInteger32 = 0xc2;
inline constexpr uint8_t kCompressed = 0xc3;

// Ebb's AUX fields.
inline constexpr std::string_view kHistoryField = "ebb-history";
inline constexpr std::string_view kTimeField = "ebb-time";

}  // namespace ebb::rdb
