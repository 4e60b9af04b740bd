#pragma once

#include <string>

#include "persistence/common/clock.h"

namespace ebb {

struct Client;

// A line of CLIENT LIST, without its end.
std::string describe_client(const Client& client, SteadyTime now);

}  // namespace ebb
