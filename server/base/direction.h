#pragma once

namespace ebb {

// Forward is from a list's head, or from a sorted set's lowest score.
enum class Direction : bool { kForward, kBackward };

}  // namespace ebb
