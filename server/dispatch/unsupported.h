#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "server/protocol/request.h"

namespace ebb {

// Commands of Redis 7.2 that Ebb lacks. They have no rows, so COMMAND does not advertise them and a
// transaction that holds one is aborted before any of it runs.
struct MissingFeature {
  std::string_view name;
  // Separated by spaces. A container stands for all of its subcommands that have no row.
  std::string_view commands;
  std::string_view error;  // if it is not the usual one
};

std::span<const MissingFeature> missing_features();

// The error reply for a request that is not in the table, if Redis would have known it.
std::optional<std::string> describe_unsupported(Arguments request);

}  // namespace ebb
