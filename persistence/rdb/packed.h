#pragma once

#include <absl/functional/function_ref.h>

#include <string_view>

#include "persistence/common/result.h"

// Redis's in-memory encodings of small collections, which RDB files embed as strings. Each function
// validates `bytes` while it passes every item, as text, to `visit`.
namespace ebb::rdb {

using ItemVisitor = absl::FunctionRef<Status(std::string_view item)>;

[[nodiscard]] Status unpack_zipmap(std::string_view bytes, ItemVisitor visit);
[[nodiscard]] Status unpack_ziplist(std::string_view bytes, ItemVisitor visit);
[[nodiscard]] Status unpack_listpack(std::string_view bytes, ItemVisitor visit);
[[nodiscard]] Status unpack_intset(std::string_view bytes, ItemVisitor visit);

}  // namespace ebb::rdb
