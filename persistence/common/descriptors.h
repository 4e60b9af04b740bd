#pragma once

#include <sys/resource.h>

namespace ebb {

// Whether a connection that was given this descriptor must be turned away, so that the last few
// stay free for files and outgoing links. The system always hands out the lowest free number.
inline bool is_reserved_descriptor(int descriptor) {
  constexpr rlim_t kKeptFree = 24;
  rlimit limit{};
  return descriptor >= 0 && getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
         static_cast<rlim_t>(descriptor) + kKeptFree >= limit.rlim_cur;
}

}  // namespace ebb
