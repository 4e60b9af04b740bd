#pragma once

#include <cstddef>

#include "persistence/dataset/entry_sink.h"
#include "server/base/byte_buffer.h"

namespace ebb {

// Records the calls made to a sink, as flat bytes, so that they can cross to another thread. One
// entry may span several buffers. Recording never fails.
class EntryBuffer final : public EntrySink {
 public:
  explicit EntryBuffer(size_t expected_bytes) { bytes_.prepare(expected_bytes); }

  Status begin(const EntryHeader& header) override;
  Status add(const Element& element) override;
  Status end() override;

  size_t size() const { return bytes_.size(); }
  size_t memory_bytes() const { return bytes_.capacity(); }

  [[nodiscard]] Status replay(EntrySink& sink) const;

 private:
  ByteBuffer bytes_;
};

}  // namespace ebb
