#include "tests/unit/persistence/support/journal.h"

#include "persistence/common/errors.h"
#include "persistence/common/word_reader.h"

namespace ebb {

std::string resp(std::string_view words) {
  std::string arguments;
  int count = 0;
  for (WordReader reader(words); !reader.done(); ++count) {
    const std::string_view word = reader.word();
    arguments += fmt::format("${}\r\n{}\r\n", word.size(), word);
  }
  return fmt::format("*{}\r\n{}", count, arguments);
}

BatchPtr Journal::write(std::string_view value, std::optional<Epoch> epoch) {
  const Epoch present = position.epoch.counter == 0 ? Epoch{1, 0xe1} : position.epoch;
  time += Millis(1000);
  auto batch =
      std::make_shared<const Batch>(epoch.value_or(present), position.offset, time,
                                    resp("SELECT 0") + resp(fmt::format("SET k {}", value)));
  text += batch->payload.text();
  position = batch->end();
  return batch;
}

Status Journal::produce(SnapshotSink& sink, std::stop_token stop) {
  const std::string contents = text;
  const SnapshotPoint point{position, time};
  if (before_start) before_start();
  EBB_TRY(sink.start(point));
  if (after_start) after_start();
  if (stop.stop_requested()) return cancelled("stopped");
  EBB_TRY(sink.begin({.key = "journal"}));
  EBB_TRY(sink.add({.text = contents}));
  return sink.end();
}

void Journal::begin_load() {
  text.clear();
  loaded = false;
}

Status Journal::begin(const EntryHeader& /*header*/) {
  return {};
}

Status Journal::add(const Element& element) {
  text += element.text;
  return {};
}

Status Journal::end() {
  return {};
}

Status Journal::start_log(LogPosition at, UnixTime then) {
  position = at;
  time = then;
  return {};
}

Status Journal::apply(BatchPtr batch) {
  if (batch->offset != position.offset) {
    return failure("a batch at {} was applied at {}", batch->offset.bytes, position.offset.bytes);
  }
  text += batch->payload.text();
  position = batch->end();
  time = batch->time;
  return {};
}

Status Journal::end_load() {
  loaded = true;
  return {};
}

}  // namespace ebb
