#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"
#include "server/config/settings.h"

// How the values of settings are spelled. Errors are worded as Redis words them.
namespace ebb {

template <typename T>
struct Format {
  std::string syntax;  // for --help and the manual
  // Starts from the present value, since some settings change only a part of it. May leave it
  // half changed on failure.
  std::function<Status(std::string_view text, T& value)> parse;
  std::function<std::string(const T& value)> print;
  bool several_words = false;
};

// The words of a value that has several. Quotes mean nothing here: they have been read already.
std::vector<std::string_view> value_words(std::string_view text);

namespace format {

inline constexpr int64_t kMaxInt = std::numeric_limits<int>::max();
inline constexpr int64_t kMaxLong = std::numeric_limits<int64_t>::max();

// A count of bytes, with an optional unit: k, m and g are powers of 1000; kb, mb and gb of 1024.
std::optional<int64_t> parse_bytes(std::string_view text);

Format<bool> yes_no();
Format<int64_t> integer(int64_t lowest = 0, int64_t highest = kMaxInt);
Format<int64_t> port();
Format<int64_t> bytes(int64_t lowest = 0, int64_t highest = INT64_MAX);
Format<int64_t> bytes_or_percent();  // a percentage is held as a negative number
Format<int64_t> permission_bits();
// The value is the name's index, so list the names in the order of their enum.
Format<int64_t> one_of(const std::vector<std::string_view>& names);

Format<std::string> text();
Format<std::string> path();
Format<std::string> one_word();
// One that other nodes accept in an address.
Format<std::string> host_name();
// A name within `dir`. `setting` and `kind` ("filename", "dirname") are for the error.
Format<std::string> base_name(std::string_view setting, std::string_view kind);
// A folder that exists. A relative path starts from the present value.
Format<std::string> folder();

Format<std::vector<std::string>> bind_addresses();
Format<std::optional<HostAndPort>> primary_address();
Format<std::vector<HostAndPort>> endpoints();
Format<std::vector<SavePoint>> save_points();
Format<OutputBufferLimits> output_buffer_limits();
Format<ShutdownOptions> shutdown_options();
Format<EventClasses> event_classes();
Format<std::vector<double>> percentiles();
Format<std::vector<int64_t>> oom_scores();

}  // namespace format
}  // namespace ebb
