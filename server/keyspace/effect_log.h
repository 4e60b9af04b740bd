#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "persistence/log/payload.h"
#include "server/base/shared_bytes.h"
#include "server/keyspace/uncommitted_keys.h"
#include "server/protocol/request.h"

namespace ebb {

// The payload of the batch that is being written: effects, as deterministic commands.
class EffectLog {
 public:
  // Only a primary records. Elsewhere `add` does nothing.
  bool recording() const { return recording_; }
  void set_recording(bool recording) { recording_ = recording; }

  void add(uint32_t database, Arguments command);
  // The same, without copying the word that is `value.view()`.
  void add(uint32_t database, Arguments command, const SharedBytes& value);
  // The same for one that is as encode_request would write it.
  void add_encoded(uint32_t database, std::string_view command);
  // Makes sure that there is a batch to seal, even one with no effect, so that the log records the
  // time.
  void ensure_batch();

  // Effects between these two are wrapped in MULTI and EXEC, if there are any. They may nest.
  void begin_transaction() {
    if (transaction_depth_++ == 0) transaction_start_ = text_.size();
  }
  void end_transaction();
  // Drops the whole of the outermost one, when that ends.
  void abandon_transaction() { abandoned_ = true; }
  bool in_transaction() const { return transaction_depth_ > 0; }

  size_t size() const { return text_.size() + shared_bytes_; }
  // Ends the batch. The next one selects its database anew.
  Payload take();

  // The keys that this batch and the uncommitted ones before it have changed.
  UncommittedKeys& uncommitted() { return uncommitted_; }

 private:
  void prepare(uint32_t database);
  void select(uint32_t database);

  std::string text_;
  std::vector<Payload::SharedValue> shared_values_;
  size_t shared_bytes_ = 0;
  std::optional<uint32_t> database_;
  int transaction_depth_ = 0;
  size_t transaction_start_ = 0;  // in the text
  bool abandoned_ = false;
  bool multi_written_ = false;
  bool recording_ = false;
  UncommittedKeys uncommitted_;
};

}  // namespace ebb
