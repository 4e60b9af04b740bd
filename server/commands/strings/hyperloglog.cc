// Counting distinct elements approximately.

#include "server/values/hyperloglog.h"

#include <absl/container/inlined_vector.h>

#include <cmath>
#include <string>
#include <vector>

#include "server/base/numbers.h"
#include "server/base/words.h"
#include "server/dispatch/call.h"

namespace ebb {
namespace {

using hyperloglog::RegisterUpdate;
using RegisterUpdates = std::span<const RegisterUpdate>;

constexpr Event kPfaddEvent{EventClass::kString, "pfadd"};
// A log is applied under this limit, whatever `hll-sparse-max-bytes` is there, so that every node
// ends up with the same bytes. It is Redis's default.
constexpr size_t kSparseBytesInLog = 3000;

std::unexpected<Error> corrupt_sketch() {
  return failure("INVALIDOBJ Corrupted HLL object detected");
}

// nullopt if the key is absent.
Result<std::optional<std::string_view>> sketch_in(const Entry* entry) {
  if (entry == nullptr) return std::nullopt;
  if (entry->type() != ValueType::kString) return wrong_type();
  if (!hyperloglog::is_sketch(entry->string())) {
    return failure("WRONGTYPE Key is not a valid HyperLogLog string value.");
  }
  return entry->string();
}

void replace_sketch(WriteKey& key, std::string_view sketch, Event event, size_t changes) {
  key.edit<String>(event, [&](String& string) {
    string = String(sketch);
    return changes;
  });
}

// Records `seen` in a copy of `sketch`, since that can still turn out to be corrupt, and stores the
// copy if it counts as changed. Returns whether it does.
Result<bool> record_in_copy(Call& call, WriteKey& key, std::string_view sketch,
                            RegisterUpdates seen, size_t changes) {
  const size_t limit = call.origin() == Call::Origin::kLog ? kSparseBytesInLog
                                                           : call.settings().hll_sparse_max_bytes;
  std::string copy(sketch);
  const std::optional<size_t> raised = hyperloglog::record(copy, seen, limit);
  if (!raised) return corrupt_sketch();
  changes += *raised;
  if (changes == 0) return false;

  bool replays_alike = true;
  if (limit != kSparseBytesInLog) {
    std::string replayed(sketch);
    replays_alike = hyperloglog::record(replayed, seen, kSparseBytesInLog) && replayed == copy;
  }
  hyperloglog::forget_count(copy);
  replace_sketch(key, copy, kPfaddEvent, changes);
  if (!replays_alike) call.log_as({"SET", key.name(), copy, "KEEPTTL"});
  return true;
}

bool record_in_place(WriteKey& key, RegisterUpdates seen) {
  return key.edit<String>(kPfaddEvent, [seen](String& string) {
    const size_t raised = hyperloglog::record_dense(string.open(), seen);
    if (raised > 0) hyperloglog::forget_count(string.open());
    return raised;
  }) > 0;
}

Status pfadd(Call& call) {
  WriteKey key = call.write_any(call[1]);
  const auto sketch = EBB_TRY(sketch_in(key.entry()));
  absl::InlinedVector<RegisterUpdate, 16> seen;
  for (const std::string_view element : call.from(2)) seen.push_back(hyperloglog::observe(element));
  const bool changed =
      sketch && hyperloglog::is_dense(*sketch)
          ? record_in_place(key, seen)
          : EBB_TRY(record_in_copy(call, key, sketch.value_or(hyperloglog::empty_sketch()), seen,
                                   sketch ? 0 : 1));
  call.reply().integer(changed ? 1 : 0);
  return {};
}

struct SketchUnion {
  hyperloglog::Registers registers{};
  bool has_dense_source = false;
};

Result<SketchUnion> union_of_sketches(const Call& call) {
  SketchUnion all;
  for (const std::string_view key : call.from(1)) {
    const auto sketch = EBB_TRY(sketch_in(call.find(key)));
    if (!sketch) continue;
    if (!hyperloglog::merge_into(all.registers, *sketch)) return corrupt_sketch();
    all.has_dense_source |= hyperloglog::is_dense(*sketch);
  }
  return all;
}

Result<int64_t> count_of_sketch(std::string_view sketch) {
  hyperloglog::Registers registers{};
  if (!hyperloglog::merge_into(registers, sketch)) return corrupt_sketch();
  return hyperloglog::estimate(registers);
}

// The cache is part of the string, so filling it is a write like any other: a replica leaves it
// to its primary's log, and a primary that cannot log does without.
Result<int64_t> count_through_cache(Call& call) {
  const auto sketch = EBB_TRY(sketch_in(call.find(call[1])));
  if (!sketch) return 0;
  if (const auto cached = hyperloglog::cached_count(*sketch)) return *cached;
  const int64_t count = EBB_TRY(count_of_sketch(*sketch));
  if (call.origin() == Call::Origin::kLog || call.keyspace().due_keys() == DueKeys::kDelete) {
    WriteKey key(call.keyspace(), call.database(), call[1], false);
    key.edit<String>(kNoEvent, [count](String& string) {
      hyperloglog::cache_count(string.open(), count);
      return size_t{1};
    });
    call.log_as(call.from(0));
  }
  return count;
}

Status pfcount(Call& call) {
  call.reply().integer(call.size() == 2
                           ? EBB_TRY(count_through_cache(call))
                           : hyperloglog::estimate(EBB_TRY(union_of_sketches(call)).registers));
  return {};
}

Status pfmerge(Call& call) {
  const SketchUnion all = EBB_TRY(union_of_sketches(call));
  std::vector<RegisterUpdate> seen;
  for (size_t index = 0; index < all.registers.size(); ++index) {
    if (all.registers[index] > 0) {
      seen.push_back({static_cast<uint16_t>(index), all.registers[index]});
    }
  }
  WriteKey key = call.write_any(call[1]);
  std::string sketch(EBB_TRY(sketch_in(key.entry())).value_or(hyperloglog::empty_sketch()));
  if (all.has_dense_source && !hyperloglog::make_dense(sketch)) return corrupt_sketch();
  EBB_TRY(record_in_copy(call, key, sketch, seen, 1));
  call.reply().ok();
  return {};
}

Status pfdebug(Call& call) {
  WriteKey key = call.write_any(call[2]);
  const auto stored = EBB_TRY(sketch_in(key.entry()));
  if (!stored) return failure("ERR The specified key does not exist");
  std::string sketch(*stored);
  const bool was_dense = hyperloglog::is_dense(sketch);
  const Reply reply = call.reply();
  if (same_word(call[1], "encoding")) {
    reply.status(was_dense ? "dense" : "sparse");
    return {};
  }
  if (same_word(call[1], "decode")) {
    if (was_dense) return failure("ERR HLL encoding is not sparse");
    reply.bulk(hyperloglog::describe_runs(sketch));
    return {};
  }
  const bool lists_registers = same_word(call[1], "getreg");
  if (!lists_registers && !same_word(call[1], "todense")) {
    return failure("ERR Unknown PFDEBUG subcommand '{}'", call[1].substr(0, 128));
  }

  hyperloglog::Registers registers{};
  if (!hyperloglog::merge_into(registers, sketch) || !hyperloglog::make_dense(sketch)) {
    return corrupt_sketch();
  }
  if (!was_dense) replace_sketch(key, sketch, kNoEvent, 1);
  if (lists_registers) {
    reply.array(registers.size());
    for (const uint8_t rank : registers) reply.integer(rank);
  } else {
    reply.integer(was_dense ? 0 : 1);
  }
  return {};
}

// Feeds a sketch and plain registers the same elements, through the change from sparse to dense.
Status pfselftest(Call& call) {
  const double tolerance = 6 * 1.04 / std::sqrt(hyperloglog::kRegisterCount);  // standard errors
  std::string sketch(hyperloglog::empty_sketch());
  hyperloglog::Registers expected{};
  int64_t added = 0;
  for (int64_t checkpoint = 1; checkpoint <= 100'000; checkpoint *= 10) {
    std::vector<RegisterUpdate> seen;
    for (; added < checkpoint; ++added) {
      const RegisterUpdate one = seen.emplace_back(hyperloglog::observe(NumberText(added).view()));
      expected[one.index] = std::max(expected[one.index], one.rank);
    }
    hyperloglog::Registers found{};
    if (!hyperloglog::record(sketch, seen, kSparseBytesInLog) ||
        !hyperloglog::merge_into(found, sketch) || found != expected) {
      return failure("TESTFAILED The registers are wrong after {} elements", added);
    }
    const int64_t count = hyperloglog::estimate(found);
    if (std::abs(static_cast<double>(count) / static_cast<double>(added) - 1) > tolerance) {
      return failure("TESTFAILED {} elements are counted as {}", added, count);
    }
  }
  call.reply().ok();
  return {};
}

}  // namespace

CommandGroup hyperloglog_commands() {
  constexpr KeyFlags kReadsAndRewrites = kKeyRw | kKeyAccess;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"pfadd", -2, kWrite | kDenyOom | kFast, {key_at(1, kInserts)}, pfadd,
       "key [element [element ...]]", "Adds elements to a HyperLogLog."},
      {"pfcount", -2, kReadOnly | kMayReplicate, {key_range(1, -1, kReadsAndRewrites)}, pfcount,
       "key [key ...]", "Estimates how many distinct elements HyperLogLogs have seen together."},
      {"pfmerge", -2, kWrite | kDenyOom,
       {key_at(1, kInserts | kKeyAccess), key_range(2, -1, kReads)}, pfmerge,
       "destkey [sourcekey [sourcekey ...]]", "Adds to a HyperLogLog all that others have seen."},
      {"pfdebug", 3, kWrite | kDenyOom | kAdmin, {key_at(2, kReadsAndRewrites)}, pfdebug,
       "<ENCODING | DECODE | GETREG | TODENSE> key",
       "Shows how a HyperLogLog is stored. GETREG and TODENSE make it dense."},
      {"pfselftest", 1, kAdmin, {}, pfselftest, "",
       "Checks both HyperLogLog encodings and the estimate on 100,000 elements."},
  };
  // clang-format on
  return {"hyperloglog", kRows};
}

}  // namespace ebb
