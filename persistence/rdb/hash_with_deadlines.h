#pragma once

#include <absl/functional/function_ref.h>

#include "persistence/dataset/entry_sink.h"
#include "persistence/rdb/decoder.h"
#include "persistence/rdb/format.h"

namespace ebb::rdb {

// Reads a hash whose fields have deadlines: one of the types 22 to 25, in a file of `version`.
[[nodiscard]] Status read_hash_with_deadlines(Decoder& decoder, Type type, int version,
                                              absl::FunctionRef<Status(const Element&)> add);

}  // namespace ebb::rdb
