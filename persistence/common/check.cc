#include "persistence/common/check.h"

#include <cstdlib>

#include "persistence/common/logging.h"

namespace ebb {

void broken_invariant(const char* condition, const char* file, int line) {
  log_error("Stopping on a broken invariant at {}:{}: {}. This is a bug in Ebb.", file, line,
            condition);
  std::abort();
}

}  // namespace ebb
