#pragma once

#include <string>
#include <string_view>

#include "persistence/dataset/entry_sink.h"
#include "persistence/rdb/decoder.h"
#include "persistence/rdb/format.h"
#include "persistence/rdb/packed.h"

namespace ebb::rdb {

// Reads values of any encoding into a sink.
class ValueReader {
 public:
  ValueReader(Decoder& decoder, EntrySink& sink) : decoder_(decoder), sink_(sink) {}

  // Reads one value as the entry `header`, whose key must not point into the decoder. Returns false
  // for an empty collection, which old Redis versions could write and the sink never sees.
  Result<bool> read(Type type, const EntryHeader& header, int version);

 private:
  using Unpack = Status (*)(std::string_view, ItemVisitor);

  Status read_elements(Type type);
  Status read_items(ValueType type);
  Status read_scored_members(bool text_scores);
  Result<double> read_text_score();
  Status read_packed(ValueType type, Unpack unpack);
  Status read_list_nodes(bool listpacks);

  // Items are elements, or alternately the two halves of one.
  Status add_item(std::string_view item);
  Status add(const Element& element);

  Decoder& decoder_;
  EntrySink& sink_;
  EntryHeader header_;
  int version_ = 0;
  bool begun_ = false;
  bool has_first_half_ = false;
  std::string first_half_;
};

}  // namespace ebb::rdb
