#pragma once

#include "persistence/common/result.h"
#include "persistence/dataset/entry_sink.h"
#include "server/values/encoding_limits.h"
#include "server/values/hash.h"
#include "server/values/list.h"
#include "server/values/set.h"
#include "server/values/sorted_set.h"

// Collections to and from plain elements, for snapshots, loading, DUMP and RESTORE.
namespace ebb {

// Calls only `sink.add`, once for each element, and stops at its first failure.
[[nodiscard]] Status write_elements(const List& list, EntrySink& sink);
[[nodiscard]] Status write_elements(const Hash& hash, EntrySink& sink);
[[nodiscard]] Status write_elements(const Set& set, EntrySink& sink);
[[nodiscard]] Status write_elements(const SortedSet& set, EntrySink& sink);

// False if the element is a duplicate or its score is NaN. The collection is then still valid,
// but may hold either of the duplicates.
[[nodiscard]] bool add_element(List& list, const Element& element, const EncodingLimits& limits);
[[nodiscard]] bool add_element(Hash& hash, const Element& element, const EncodingLimits& limits);
[[nodiscard]] bool add_element(Set& set, const Element& element, const EncodingLimits& limits);
[[nodiscard]] bool add_element(SortedSet& set, const Element& element,
                               const EncodingLimits& limits);

}  // namespace ebb
