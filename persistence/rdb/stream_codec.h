#pragma once

#include "persistence/dataset/entry_sink.h"
#include "persistence/rdb/decoder.h"
#include "persistence/rdb/encoder.h"
#include "persistence/rdb/format.h"

// Streams between RDB bytes and the parts of persistence/dataset/stream_part.h.
namespace ebb::rdb {

// Reads a value of any of the three stream types, calling only `sink.add`. It leaves to the sink to
// find repeated names, and consumers that own what is not pending or is already owned.
[[nodiscard]] Status read_stream(Decoder& decoder, Type type, EntrySink& sink);

// Writes one part of a Type::kStream2, the newest that RDB version 10 has. That type has no place
// for a consumer's active time.
void put_stream_part(Encoder& encoder, const Element& element);

}  // namespace ebb::rdb
