#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "persistence/dataset/dataset.h"

namespace ebb {

// RESP for words separated by spaces.
std::string resp(std::string_view words);

// A data set that is simply all the payloads that it has been given, so that any batch that is
// lost, repeated or misplaced shows. Its snapshot is one string key.
class Journal final : public LoadTarget, public SnapshotSource {
 public:
  std::string text;
  LogPosition position;
  UnixTime time;
  bool loaded = false;
  // Run by `produce` once it has fixed its contents: before the sink is started, and after.
  std::function<void()> before_start;
  std::function<void()> after_start;

  // Makes and applies the next batch. A new epoch may be given.
  BatchPtr write(std::string_view value, std::optional<Epoch> epoch = {});

  Status produce(SnapshotSink& sink, std::stop_token stop) override;

  void begin_load() override;
  Status begin(const EntryHeader& header) override;
  Status add(const Element& element) override;
  Status end() override;
  Status start_log(LogPosition at, UnixTime then) override;
  Status apply(BatchPtr batch) override;
  Status end_load() override;
};

}  // namespace ebb
