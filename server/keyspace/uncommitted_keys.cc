#include "server/keyspace/uncommitted_keys.h"

namespace ebb {
namespace {

// The table takes 64 KB. With 1,000 keys uncommitted, about one other key in 400 waits needlessly.
constexpr size_t kUncommittedSlots = 8192;
// The rest of a slot holds the low bits of its batch's name.
constexpr int kFilterBits = 16;
constexpr uint64_t kFilterMask = (uint64_t{1} << kFilterBits) - 1;
// A single commit that happens to be quick must not leave the next batch unrecorded.
constexpr int kImmediateCommitsToStop = 16;

struct FilterPlace {
  size_t slot;
  uint64_t bits;
};

FilterPlace filter_place(uint32_t database, uint64_t hash) {
  const auto bit = [hash](int shift) { return uint64_t{1} << ((hash >> shift) % kFilterBits); };
  return {(hash + database) % kUncommittedSlots, bit(16) | bit(20)};
}

}  // namespace

void UncommittedKeys::restart(Offset end) {
  pending_ = end + 1;
  committed_ = end;
  latest_change_ = barrier_ = {};
  recording_ = false;
}

void UncommittedKeys::seal(Offset end) {
  if (!recording_) change_everything();
  pending_ = end + 1;
  if (committed_ < end) {
    slots_.resize(kUncommittedSlots);
    recording_ = true;
    immediate_commits_ = 0;
  } else if (recording_ && ++immediate_commits_ == kImmediateCommitsToStop) {
    recording_ = false;
  }
}

// Offsets are compared modulo 2^48, so a very old slot can at worst be taken for a recent one.
Offset UncommittedKeys::batch_in(uint64_t slot) const {
  const uint64_t age = ((pending_.bytes << kFilterBits) - (slot & ~kFilterMask)) >> kFilterBits;
  return age < pending_ - committed_ ? Offset{pending_.bytes - age} : Offset();
}

void UncommittedKeys::record(uint32_t database, uint64_t hash) {
  const FilterPlace place = filter_place(database, hash);
  uint64_t& slot = slots_[place.slot];
  const uint64_t others = batch_in(slot) == Offset() ? 0 : slot & kFilterMask;
  slot = (pending_.bytes << kFilterBits) | others | place.bits;
  latest_change_ = pending_;
}

void UncommittedKeys::depend_on(uint32_t database, uint64_t hash) {
  const FilterPlace place = filter_place(database, hash);
  const uint64_t slot = slots_[place.slot];
  if ((slot & place.bits) == place.bits) dependency_ = std::max(dependency_, batch_in(slot));
}

}  // namespace ebb
