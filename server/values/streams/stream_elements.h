#pragma once

#include <string>
#include <string_view>

#include "persistence/dataset/entry_sink.h"
#include "server/values/streams/stream.h"

// Streams to and from the parts of persistence/dataset/stream_part.h.
namespace ebb {

// Calls only `sink.add`, and stops at its first failure.
[[nodiscard]] Status write_elements(const Stream& stream, EntrySink& sink);

// Fills streams, one after another, with parts that come in their proper order.
class StreamBuilder {
 public:
  // The error says what is wrong with the stream, which is then fit only to be destroyed.
  [[nodiscard]] Status add(Stream& stream, const Element& element);

 private:
  class Adder;

  // The group and the consumer that the next parts belong to.
  std::string group_;
  std::string consumer_;
};

}  // namespace ebb
