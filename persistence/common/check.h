#pragma once

namespace ebb {

[[noreturn]] void broken_invariant(const char* condition, const char* file, int line);

}  // namespace ebb

// Stops the process, in every build type, when an invariant does not hold. Never for bad input.
#define EBB_CHECK(...) \
  ((__VA_ARGS__) ? void() : ::ebb::broken_invariant(#__VA_ARGS__, __FILE__, __LINE__))
