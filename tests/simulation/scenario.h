#pragma once

#include <cstdint>

#include "persistence/common/result.h"
#include "tests/simulation/faults.h"

namespace ebb::simulation {

// One run: a group forms, suffers faults, and must then recover. Yields a fingerprint of all that
// happened, or the promise that was broken. With `tracing`, it prints what happens.
Result<uint64_t> run_scenario(uint64_t seed, bool tracing, Tally& tally);

}  // namespace ebb::simulation
