#include "persistence/aof/replay.h"

#include <algorithm>
#include <utility>

#include "persistence/aof/annotation.h"
#include "persistence/aof/aof_reader.h"
#include "persistence/common/errors.h"
#include "persistence/rdb/rdb_reader.h"

namespace ebb {
namespace {

constexpr size_t kPlainBatchBytes = 64 << 10;

// The history of imported data: one epoch, whose bytes no file holds.
Result<LogHistory> history_of_import(LogPosition end) {
  auto history = LogHistory::from_parts({{end.epoch, Offset{}}}, end.offset);
  return history ? history : damaged("an import mark is malformed");
}

// Commands from Redis may hold relative lifetimes. They count from the time of the mark that
// follows them, so that only the first load starts their clock.
Result<std::optional<UnixTime>> time_of_next_import(const std::vector<ReplayInput>& inputs,
                                                    size_t index) {
  while (++index < inputs.size()) {
    ByteReader start(*inputs[index].file, 0,
                     std::min<uint64_t>(inputs[index].size, Annotation::kLongestLine));
    // A read error is reported here. An error below is then about the contents, and is ignored
    // because the replay will meet it again.
    EBB_TRY(start.peek(1));
    const Result<AofRecord> first = AofReader(start).next();
    if (const auto* mark = first ? std::get_if<ImportMark>(&*first) : nullptr) return mark->time;
  }
  return std::nullopt;
}

class Replayer {
 public:
  Replayer(LoadTarget& target, const ReplayOptions& options) : target_(target), options_(options) {}

  Result<Replayed> run(const std::vector<ReplayInput>& inputs) {
    for (size_t index = 0; index < inputs.size() && !result_.flaw; ++index) {
      const ReplayInput& input = inputs[index];
      result_.parts.push_back({.entry = input.entry, .fixed_size = input.size});
      plain_time_ = EBB_TRY(time_of_next_import(inputs, index)).value_or(options_.now);
      if (const Status read = read_file(input, index + 1 == inputs.size()); !read) {
        if (!is_damage(read.error())) return with_context(input.path, read.error());
        result_.flaw = {index, valid_bytes_, false,
                        fmt::format("{} is damaged {}", input.path, read.error().message)};
      }
    }
    if (result_.flaw && !result_.flaw->valid_bytes) {
      return std::move(result_);  // the target may be in the middle of an entry
    }
    EBB_TRY(start_log());
    EBB_TRY(apply_plain_batch());
    if (result_.imported) {
      const Offset end = applied_ + (is_empty_epoch(applied_.bytes + 1) ? 2 : 1);
      EBB_TRY(start_history({{import_epoch(), end}, plain_time_}));
      result_.imported = true;
    }
    return std::move(result_);
  }

 private:
  Status read_file(const ReplayInput& input, bool last) {
    valid_bytes_.reset();
    const uint64_t start = EBB_TRY(read_snapshot(input));
    if (input.kind == ReplayInput::Kind::kSnapshot) return {};
    EBB_TRY(start_log());
    valid_bytes_ = start;
    const uint64_t end = EBB_TRY(end_before_zeros(*input.file, start, input.size));
    ByteReader bytes(*input.file, start, end, options_.progress);
    if (const Status read = read_records(input, bytes); !read) {
      return with_context(fmt::format("at offset {}", *valid_bytes_), read.error());
    }
    result_.parts.back().fixed_size = *valid_bytes_;
    if (*valid_bytes_ < input.size) {
      if (!last) {
        return damaged("at offset {}: it ends inside a record, yet more files follow",
                       *valid_bytes_);
      }
      result_.flaw = {result_.parts.size() - 1, valid_bytes_, true,
                      fmt::format("{} ends with {} bytes of an unfinished write at offset {}",
                                  input.path, input.size - *valid_bytes_, *valid_bytes_)};
    }
    return {};
  }

  // Returns where the RDB data, if any, ends.
  Result<uint64_t> read_snapshot(const ReplayInput& input) {
    if (input.kind == ReplayInput::Kind::kIncrement) return 0;
    ByteReader bytes(*input.file, 0, input.size, options_.progress);
    result_.base_is_rdb = input.kind == ReplayInput::Kind::kSnapshot ||
                          input.entry.name.ends_with(".rdb") || EBB_TRY(starts_with_rdb(bytes));
    if (!result_.base_is_rdb) return 0;
    RdbSummary summary = EBB_TRY(read_rdb(bytes, target_));
    result_.keys = summary.keys;
    result_.imported = !summary.history && summary.keys + summary.libraries > 0;
    result_.history = std::move(summary.history).value_or(LogHistory());
    result_.time = summary.time;
    applied_ = result_.history.end().offset;
    result_.parts.back().fixed_size = bytes.position();
    return bytes.position();
  }

  Status read_records(const ReplayInput& input, ByteReader& bytes) {
    if (input.kind == ReplayInput::Kind::kIncrement && !result_.imported) {
      result_.parts.back().segment = std::make_shared<Segment>(input.file, applied_);
    }
    database_ = "0";
    AofReader reader(bytes);
    while (true) {
      const Result<AofRecord> record = reader.next();
      if (!record || std::holds_alternative<EndOfRecords>(*record)) {
        valid_bytes_ = reader.whole();
        return record ? apply_plain_batch() : std::unexpected(record.error());
      }
      if (const auto* batch = std::get_if<BatchPtr>(&*record)) {
        EBB_TRY(take_batch(*batch, reader.whole()));
      } else if (const auto* mark = std::get_if<ImportMark>(&*record)) {
        EBB_TRY(start_history(*mark));
        result_.parts.back().segment =
            std::make_shared<Segment>(input.file, applied_, reader.whole());
      } else {
        EBB_TRY(take_plain(std::get<PlainCommands>(*record)));
      }
      valid_bytes_ = reader.whole();
    }
  }

  Status take_batch(const BatchPtr& batch, uint64_t position) {
    if (result_.imported) return damaged("a batch follows data that has no place in the log");
    if (!result_.history.accepts(*batch)) {
      return damaged("the log reaches offset {}, but this batch belongs at {}, in epoch {}",
                     applied_.bytes, batch->offset.bytes, batch->epoch.counter);
    }
    result_.history.extend(*batch);
    result_.time = batch->time;
    ++result_.batches;
    applied_ = batch->end().offset;
    if (const auto& segment = result_.parts.back().segment) segment->found(*batch, position);
    return target_.apply(batch);
  }

  Status take_plain(const PlainCommands& commands) {
    result_.imported = true;
    if (plain_.empty()) {
      plain_ = fmt::format("*2\r\n$6\r\nSELECT\r\n${}\r\n{}\r\n", database_.size(), database_);
    }
    plain_ += commands.payload;
    if (commands.selects) database_ = *commands.selects;
    return plain_.size() >= kPlainBatchBytes ? apply_plain_batch() : Status();
  }

  Status apply_plain_batch() {
    if (plain_.empty()) return {};
    const auto batch = std::make_shared<const Batch>(import_epoch(), applied_, plain_time_,
                                                     std::exchange(plain_, {}));
    ++result_.batches;
    applied_ = batch->end().offset;
    return target_.apply(batch);
  }

  Status start_log() {
    return std::exchange(log_started_, true)
               ? Status()
               : target_.start_log(result_.history.end(), result_.time);
  }

  Status start_history(const ImportMark& mark) {
    EBB_TRY(apply_plain_batch());
    result_.history = EBB_TRY(history_of_import(mark.position));
    result_.time = mark.time;
    result_.imported = false;
    applied_ = mark.position.offset;
    for (AofPart& part : result_.parts) part.segment.reset();
    return target_.start_log(mark.position, mark.time);
  }

  Epoch import_epoch() const {
    return {result_.history.end().epoch.counter + 1, options_.import_id};
  }

  LoadTarget& target_;
  const ReplayOptions& options_;
  Replayed result_;
  bool log_started_ = false;
  Offset applied_;                       // the end of what the target has been given
  std::optional<uint64_t> valid_bytes_;  // of the present file
  std::string plain_;                    // commands gathered for the next batch
  UnixTime plain_time_;                  // given to those commands
  // The database that the latest SELECT among Redis's commands chose.
  std::string database_;
};

}  // namespace

Result<Replayed> replay(const std::vector<ReplayInput>& inputs, LoadTarget& target,
                        const ReplayOptions& options) {
  return Replayer(target, options).run(inputs);
}

}  // namespace ebb
