#include "server/base/version.h"

namespace ebb {

std::string_view ebb_version() {
  return EBB_VERSION;
}

}  // namespace ebb
