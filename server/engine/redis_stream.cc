#include "server/engine/redis_stream.h"

#include "persistence/aof/replay.h"
#include "persistence/rdb/dump_payload.h"
#include "server/base/numbers.h"
#include "server/base/words.h"
#include "server/dispatch/command_table.h"

namespace ebb {
namespace {

constexpr size_t kLargestKeptStreamInput = size_t{4} << 20;

std::string quote_briefly(std::string_view word) {
  constexpr size_t kLongestShown = 64;
  return quote_word(word.substr(0, kLongestShown));
}

// The words that name a database other than the selected one.
Arguments other_databases(const Command& command, Arguments words) {
  if (command.name == "swapdb") return words.subspan(1);
  if (command.name == "move") return words.subspan(2);
  for (size_t index = 3; command.name == "copy" && index + 1 < words.size(); ++index) {
    if (same_word(words[index], "db")) return words.subspan(index + 1, 1);
  }
  return {};
}

}  // namespace

RedisStream::RedisStream(const CommandTable& commands, uint32_t database_count, uint32_t database)
    : commands_(commands),
      database_count_(database_count),
      database_(database),
      settled_database_(database) {
  effects_.set_recording(true);
}

replication::Translation RedisStream::translate(std::string_view bytes) {
  input_.append(bytes);
  replication::Translation translation;
  translation.obstacle = read_commands(translation);
  translation.payload = effects_.take().text();
  translation.database = settled_database_;
  input_.shrink(kLargestKeptStreamInput);
  return translation;
}

Status RedisStream::read_commands(replication::Translation& translation) {
  std::vector<std::string_view> words;
  while (true) {
    words.clear();
    const Result<size_t> size = parser_.parse(input_.view(), {}, words);
    if (!size) return failure("it sent what is not a command: {}", size.error().message);
    if (*size == 0) return {};
    if (!words.empty()) EBB_TRY(take(words, translation));
    input_.consume(*size);
    unsettled_bytes_ += *size;
    if (!transaction_) {
      translation.stream_bytes += std::exchange(unsettled_bytes_, 0);
      settled_database_ = database_;
    }
  }
}

Status RedisStream::take(Arguments words, replication::Translation& translation) {
  const std::string_view name = words[0];
  // Redis 6 passes SCRIPT LOAD on, for the sake of EVALSHAs that Ebb would refuse.
  if (same_word(name, "ping") || same_word(name, "script")) return {};
  if (same_word(name, "replconf")) {
    translation.wants_acknowledgement = true;
  } else if (same_word(name, "select") && words.size() == 2) {
    const std::optional<int64_t> number = parse_integer(words[1]);
    if (!number || !std::in_range<uint32_t>(*number)) return failure("it sent a malformed SELECT");
    database_ = static_cast<uint32_t>(*number);
  } else if (same_word(name, "multi") && !transaction_) {
    transaction_.emplace();
  } else if (same_word(name, "exec") && transaction_) {
    end_transaction();
  } else if (const Status usable = check(words); !usable) {
    return failure("it sent {}{}: {}", quote_briefly(name),
                   words.size() > 1 ? " " + quote_briefly(words[1]) : "", usable.error().message);
  } else if (transaction_) {
    transaction_->emplace_back(database_, StoredRequest(words));
  } else {
    effects_.add(database_, words);
  }
  return {};
}

void RedisStream::end_transaction() {
  effects_.begin_transaction();
  for (const auto& [database, request] : *transaction_) effects_.add(database, request.arguments());
  effects_.end_transaction();
  transaction_.reset();
}

Status RedisStream::check(Arguments words) const {
  const Command* const command = commands_.find(words);
  if (command == nullptr || !command->has(kWrite | kMayReplicate) ||
      !command->accepts(words.size())) {
    return failure("Ebb cannot apply this command");
  }
  if (command->name.starts_with("eval") || command->name.starts_with("fcall")) {
    return failure("Ebb applies the effects of scripts, but not scripts themselves");
  }
  EBB_TRY(check_database(database_));
  for (const std::string_view word : other_databases(*command, words)) {
    EBB_TRY(check_database(parse_integer(word).value_or(-1)));
  }
  if (command->name != "restore") return {};
  DiscardingTarget nowhere;
  return read_dump_payload(words[3], {.key = words[1]}, nowhere);
}

Status RedisStream::check_database(int64_t number) const {
  if (number >= 0 && number < database_count_) return {};
  return failure("it uses database {}, but `databases` is {}: raise it", number, database_count_);
}

}  // namespace ebb
