#pragma once

#include <algorithm>
#include <cstddef>
#include <string_view>

namespace ebb::replication {

// Whether nodes take this from each other, and from the group's record. Hosts end up in INFO and in
// Sentinel's messages, which spaces, commas and equals signs divide into fields.
inline bool is_well_formed_host(std::string_view host) {
  constexpr size_t kLongestHost = 255;
  const auto breaks_fields = [](char letter) {
    return letter <= ' ' || letter == ',' || letter == '=' || letter == '\x7f';
  };
  return host.size() <= kLongestHost && std::ranges::none_of(host, breaks_fields);
}

}  // namespace ebb::replication
