#include "server/values/hyperloglog.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <numbers>

namespace ebb::hyperloglog {
namespace {

constexpr size_t kEncodingAt = 4;
constexpr size_t kCountAt = 8;
constexpr size_t kHeaderBytes = 16;
constexpr size_t kRegisterBits = 6;
constexpr unsigned kRegisterMask = (1 << kRegisterBits) - 1;
constexpr size_t kDenseBytes = kHeaderBytes + kRegisterCount * kRegisterBits / 8;
constexpr int kIndexBits = std::countr_zero(kRegisterCount);
constexpr int kRankBits = 64 - kIndexBits;

constexpr uint8_t kHighestSparseRank = 32;
constexpr size_t kLongestShortZeroRun = 64;
constexpr size_t kLongestRankRun = 4;
// Redis merges equal runs only this far from a change. Doing the same keeps the bytes equal to
// Redis's.
constexpr int kJoinAttempts = 5;

// Reads a number of up to 8 bytes.
uint64_t little_endian(std::string_view bytes) {
  uint64_t number = 0;
  for (size_t at = bytes.size(); at-- > 0;) number = number << 8 | static_cast<uint8_t>(bytes[at]);
  return number;
}

// Austin Appleby's MurmurHash64A, with Redis's seed.
uint64_t murmur_hash(std::string_view bytes) {
  constexpr uint64_t kSeed = 0xadc83b19;
  constexpr uint64_t kFactor = 0xc6a4a7935bd1e995;
  const auto fold = [](uint64_t bits) { return bits ^ (bits >> 47); };
  uint64_t hash = kSeed ^ (bytes.size() * kFactor);
  for (; bytes.size() >= 8; bytes.remove_prefix(8)) {
    hash = (hash ^ (fold(little_endian({bytes.data(), 8}) * kFactor) * kFactor)) * kFactor;
  }
  if (!bytes.empty()) hash = (hash ^ little_endian(bytes)) * kFactor;
  return fold(fold(hash) * kFactor);
}

// A dense register lies in one byte, or runs over into the next.
struct DensePlace {
  explicit DensePlace(size_t index)
      : byte(kHeaderBytes + index * kRegisterBits / 8), shift(index * kRegisterBits % 8) {}

  bool straddles() const { return shift + kRegisterBits > 8; }
  unsigned bits_around(const char* sketch) const {
    const unsigned next = straddles() ? static_cast<uint8_t>(sketch[byte + 1]) : 0;
    return next << 8 | static_cast<uint8_t>(sketch[byte]);
  }
  uint8_t read(const char* sketch) const { return bits_around(sketch) >> shift & kRegisterMask; }
  void write(char* sketch, unsigned rank) const {
    const unsigned bits = (bits_around(sketch) & ~(kRegisterMask << shift)) | rank << shift;
    sketch[byte] = static_cast<char>(bits);
    if (straddles()) sketch[byte + 1] = static_cast<char>(bits >> 8);
  }

  size_t byte;
  size_t shift;
};

struct SparseRun {
  uint8_t rank = 0;
  size_t length = 0;
  size_t bytes = 1;
};

// nullopt at the sketch's end, or if that cuts the run short.
std::optional<SparseRun> run_at(std::string_view sketch, size_t at) {
  if (at >= sketch.size()) return std::nullopt;
  const size_t code = static_cast<uint8_t>(sketch[at]);
  if (code >= 0x80) return SparseRun{static_cast<uint8_t>((code >> 2 & 0x1f) + 1), (code & 3) + 1};
  if (code < 0x40) return SparseRun{0, code + 1};
  if (at + 1 == sketch.size()) return std::nullopt;
  return SparseRun{0, ((code & 0x3f) << 8 | static_cast<uint8_t>(sketch[at + 1])) + 1, 2};
}

std::string encode_run(uint8_t rank, size_t length) {
  if (length == 0) return {};
  if (rank > 0) return {static_cast<char>(0x80 | (rank - 1) << 2 | (length - 1))};
  if (length <= kLongestShortZeroRun) return {static_cast<char>(length - 1)};
  return {static_cast<char>(0x40 | (length - 1) >> 8), static_cast<char>(length - 1)};
}

void join_runs(std::string& sketch, size_t at) {
  for (int attempt = 0; attempt < kJoinAttempts; ++attempt) {
    const std::optional<SparseRun> run = run_at(sketch, at);
    const std::optional<SparseRun> next = run ? run_at(sketch, at + run->bytes) : std::nullopt;
    if (!next) return;
    const size_t length = run->length + next->length;
    if (run->rank > 0 && run->rank == next->rank && length <= kLongestRankRun) {
      sketch.replace(at, 2, encode_run(run->rank, length));
    } else {
      at += run->bytes;
    }
  }
}

enum class SparseOutcome : uint8_t { kUnchanged, kRaised, kOutgrown, kCorrupt };

SparseOutcome record_sparse(std::string& sketch, RegisterUpdate seen, size_t most_bytes) {
  if (seen.rank > kHighestSparseRank) return SparseOutcome::kOutgrown;
  size_t previous = kHeaderBytes;
  size_t at = kHeaderBytes;
  size_t before = seen.index;  // how many registers lie between `at` and the one to raise
  std::optional<SparseRun> run;
  while ((run = run_at(sketch, at)) && run->length <= before) {
    before -= run->length;
    previous = at;
    at += run->bytes;
  }
  if (!run) return SparseOutcome::kCorrupt;
  if (run->rank >= seen.rank) return SparseOutcome::kUnchanged;

  const std::string split = encode_run(run->rank, before) + encode_run(seen.rank, 1) +
                            encode_run(run->rank, run->length - before - 1);
  if (split.size() > run->bytes && sketch.size() + split.size() - run->bytes > most_bytes) {
    return SparseOutcome::kOutgrown;
  }
  sketch.replace(at, run->bytes, split);
  join_runs(sketch, previous);
  return SparseOutcome::kRaised;
}

// The two series of the estimator in Otmar Ertl, "New cardinality estimation algorithms for
// HyperLogLog sketches" (2017). They correct for the shares of empty and of saturated registers.
double sigma(double share) {
  if (share == 1) return std::numeric_limits<double>::infinity();
  double sum = share;
  for (double weight = 1, last = -1; sum != last; weight *= 2) {
    share *= share;
    last = sum;
    sum += share * weight;
  }
  return sum;
}

double tau(double share) {
  if (share == 0 || share == 1) return 0;
  double sum = 1 - share;
  for (double weight = 0.5, last = -1; sum != last; weight /= 2) {
    share = std::sqrt(share);
    last = sum;
    sum -= (1 - share) * (1 - share) * weight;
  }
  return sum / 3;
}

}  // namespace

RegisterUpdate observe(std::string_view element) {
  const uint64_t hash = murmur_hash(element);
  const int zeros = std::min(std::countr_zero(hash >> kIndexBits), kRankBits);
  return {static_cast<uint16_t>(hash % kRegisterCount), static_cast<uint8_t>(zeros + 1)};
}

bool is_sketch(std::string_view bytes) {
  if (bytes.size() < kHeaderBytes || !bytes.starts_with("HYLL")) return false;
  return is_dense(bytes) ? bytes.size() == kDenseBytes : bytes[kEncodingAt] == 1;
}

bool is_dense(std::string_view sketch) {
  return sketch[kEncodingAt] == 0;
}

std::string_view empty_sketch() {
  return {"HYLL\1\0\0\0\0\0\0\0\0\0\0\0\x7f\xff", kHeaderBytes + 2};
}

std::optional<int64_t> cached_count(std::string_view sketch) {
  const auto count = static_cast<int64_t>(little_endian(sketch.substr(kCountAt, 8)));
  return count >= 0 ? std::optional(count) : std::nullopt;
}

void cache_count(std::span<char> sketch, int64_t count) {
  for (size_t at = kCountAt; at < kHeaderBytes; ++at, count >>= 8) {
    sketch[at] = static_cast<char>(count);
  }
}

void forget_count(std::span<char> sketch) {
  sketch[kHeaderBytes - 1] |= '\x80';
}

bool merge_into(Registers& registers, std::string_view sketch) {
  if (is_dense(sketch)) {
    for (size_t index = 0; index < kRegisterCount; ++index) {
      registers[index] = std::max(registers[index], DensePlace(index).read(sketch.data()));
    }
    return true;
  }
  size_t index = 0;
  for (size_t at = kHeaderBytes; at < sketch.size();) {
    const std::optional<SparseRun> run = run_at(sketch, at);
    if (!run || run->length > kRegisterCount - index) return false;
    for (size_t step = 0; run->rank > 0 && step < run->length; ++step) {
      registers[index + step] = std::max(registers[index + step], run->rank);
    }
    index += run->length;
    at += run->bytes;
  }
  return index == kRegisterCount;
}

int64_t estimate(const Registers& registers) {
  constexpr double kCount = kRegisterCount;
  constexpr double kAlpha = std::numbers::log2e / 2;
  std::array<int, kRegisterMask + 1> with_rank{};
  for (const uint8_t rank : registers) ++with_rank[rank];

  double sum = kCount * tau((kCount - with_rank[kRankBits + 1]) / kCount);
  for (int rank = kRankBits; rank >= 1; --rank) sum = (sum + with_rank[rank]) / 2;
  sum += kCount * sigma(with_rank[0] / kCount);
  // Only a sketch whose bytes a client has set directly can give an estimate that overflows.
  constexpr double kScale = kAlpha * kCount * kCount;
  if (sum * 0x1p62 <= kScale) return std::numeric_limits<int64_t>::max();
  return std::llround(kScale / sum);
}

bool make_dense(std::string& sketch) {
  if (is_dense(sketch)) return true;
  Registers registers{};
  if (!merge_into(registers, sketch)) return false;
  sketch.resize(kDenseBytes);
  sketch[kEncodingAt] = 0;
  for (size_t index = 0; index < kRegisterCount; ++index) {
    DensePlace(index).write(sketch.data(), registers[index]);
  }
  return true;
}

size_t record_dense(std::span<char> sketch, std::span<const RegisterUpdate> updates) {
  size_t raised = 0;
  for (const RegisterUpdate seen : updates) {
    const DensePlace place(seen.index);
    if (place.read(sketch.data()) >= seen.rank) continue;
    place.write(sketch.data(), seen.rank);
    ++raised;
  }
  return raised;
}

std::optional<size_t> record(std::string& sketch, std::span<const RegisterUpdate> updates,
                             size_t most_sparse_bytes) {
  size_t raised = 0;
  while (!updates.empty() && !is_dense(sketch)) {
    const SparseOutcome outcome = record_sparse(sketch, updates.front(), most_sparse_bytes);
    if (outcome == SparseOutcome::kCorrupt) return std::nullopt;
    if (outcome == SparseOutcome::kOutgrown) {
      if (!make_dense(sketch)) return std::nullopt;
    } else {
      raised += outcome == SparseOutcome::kRaised ? 1 : 0;
      updates = updates.subspan(1);
    }
  }
  return raised + record_dense(sketch, updates);
}

std::string describe_runs(std::string_view sketch) {
  std::string text;
  size_t at = kHeaderBytes;
  while (const std::optional<SparseRun> run = run_at(sketch, at)) {
    if (!text.empty()) text += ' ';
    text += run->rank > 0 ? fmt::format("v:{},{}", run->rank, run->length)
                          : fmt::format("{}:{}", run->bytes == 1 ? 'z' : 'Z', run->length);
    at += run->bytes;
  }
  return text;
}

}  // namespace ebb::hyperloglog
