#pragma once

#include <string>

#include "server/keyspace/keyspace.h"

// Fingerprints of data, as 40 hexadecimal digits, for comparing nodes. They cover deadlines, and
// keys that have expired but are still stored. Encodings and the order of tables play no part.
namespace ebb {

// Of a value and its deadline, whatever its key. All zeros for null.
std::string digest_of(const Entry* entry);
// All zeros if there are no keys.
std::string digest_of(const Keyspace& keyspace);

}  // namespace ebb
