#include "server/values/sorted_set.h"

#include <vector>

#include "server/values/compact/packed_score.h"
#include "server/values/compact/packed_strings.h"
#include "server/values/large/ranked_table.h"

namespace ebb {
namespace {

struct ScoredMember {
  std::string_view member;
  double score;
};

ScoredMember next_scored(PackedStrings::Reader& reader) {
  const std::string_view member = reader.next();
  return {member, PackedScore::read(reader.next())};
}

struct PackedPlace {
  size_t rank = 0;
  size_t offset = 0;
};

// Finds the first member of a compact set that is not `before`.
template <typename Before>
PackedPlace skip_while(const PackedStrings* block, Before before) {
  PackedPlace place;
  for (PackedStrings::Reader reader(block); !reader.done() && before(next_scored(reader));) {
    place = {place.rank + 1, reader.offset()};
  }
  return place;
}

std::vector<ScoredMember> unpack(const PackedStrings* block, size_t first, size_t count) {
  PackedStrings::Reader reader(block);
  reader.skip(2 * first);
  std::vector<ScoredMember> members(count);
  for (ScoredMember& member : members) member = next_scored(reader);
  return members;
}

RankedTable* make_ranked_table(const SortedSet& source, uint64_t seed) {
  auto* const table = new RankedTable(seed);
  source.for_each([table](std::string_view member, double score) { table->append(member, score); });
  return table;
}

}  // namespace

static_assert(sizeof(SortedSet) == 8);

void destroy(RankedTable* table) {
  delete table;
}

size_t SortedSet::size() const {
  if (storage_.is_large()) return storage_.large().order().size();
  return PackedStrings::count(storage_.block<PackedStrings>()) / 2;
}

size_t SortedSet::memory_bytes() const {
  if (storage_.is_large()) return storage_.large().memory_bytes();
  return PackedStrings::memory_bytes(storage_.block<PackedStrings>());
}

const SlotTable* SortedSet::slots() const {
  return is_compact() ? nullptr : &storage_.large().members().slots();
}

SortedSet SortedSet::clone() const {
  SortedSet copy;
  if (is_compact()) {
    copy.storage_.adopt_block(PackedStrings::copy(storage_.block<PackedStrings>()));
  } else {
    copy.storage_.adopt_large(make_ranked_table(*this, storage_.large().members().seed()));
  }
  return copy;
}

std::optional<double> SortedSet::find(std::string_view member) const {
  if (storage_.is_large()) {
    const ScoredNode* const node = storage_.large().members().find(member);
    if (node == nullptr) return {};
    return node->score();
  }
  PackedStrings::Reader reader(storage_.block<PackedStrings>());
  if (!reader.seek(member, 2)) return {};
  return next_scored(reader).score;
}

std::optional<size_t> SortedSet::rank_of(std::string_view member) const {
  if (storage_.is_large()) {
    const ScoredNode* const node = storage_.large().members().find(member);
    if (node == nullptr) return {};
    return storage_.large().order().rank_of(node);
  }
  const auto is_another = [member](ScoredMember other) { return other.member != member; };
  const size_t rank = skip_while(storage_.block<PackedStrings>(), is_another).rank;
  if (rank == size()) return {};
  return rank;
}

size_t SortedSet::count_below_score(double score, bool or_equal) const {
  if (storage_.is_large()) return storage_.large().order().count_below_score(score, or_equal);
  const auto is_below = [=](ScoredMember other) {
    return or_equal ? other.score <= score : other.score < score;
  };
  return skip_while(storage_.block<PackedStrings>(), is_below).rank;
}

// Bisecting ranks, not pages, makes the same probes on every replica even where scores differ.
size_t SortedSet::count_below_member(std::string_view member, bool or_equal) const {
  std::vector<ScoredMember> packed;
  if (is_compact()) packed = unpack(storage_.block<PackedStrings>(), 0, size());
  size_t low = 0;
  size_t high = size();
  while (low < high) {
    const size_t middle = (low + high) / 2;
    const std::string_view other =
        is_compact() ? packed[middle].member : storage_.large().order().at(middle)->key();
    if (or_equal ? other <= member : other < member) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

void SortedSet::walk(size_t first, size_t count, Direction direction, Visitor visit) const {
  if (storage_.is_large()) {
    storage_.large().order().walk(first, count, direction, visit);
  } else if (direction == Direction::kForward) {
    PackedStrings::Reader reader(storage_.block<PackedStrings>());
    reader.skip(2 * first);
    for (; count > 0; --count) {
      const auto [member, score] = next_scored(reader);
      visit(member, score);
    }
  } else {
    const auto members = unpack(storage_.block<PackedStrings>(), first, count);
    for (auto at = members.rbegin(); at != members.rend(); ++at) visit(at->member, at->score);
  }
}

uint64_t SortedSet::scan(uint64_t cursor, size_t count, Visitor visit) const {
  if (is_compact()) {
    for_each(visit);
    return 0;
  }
  return storage_.large().members().scan(
      cursor, count, [visit](const ScoredNode* node) { visit(node->key(), node->score()); });
}

void SortedSet::pick(Random& random, Visitor visit) const {
  walk(random.below(size()), 1, Direction::kForward, visit);
}

void SortedSet::expect(size_t count, const EncodingLimits& limits) {
  if (is_compact() && count > limits.zset_max_listpack_entries) enlarge(limits.hash_seed);
}

std::optional<double> SortedSet::set(std::string_view member, double score,
                                     const EncodingLimits& limits) {
  if (score == 0) score = 0;  // drops the sign
  if (storage_.is_large()) return storage_.large().set(member, score);

  auto* block = storage_.block<PackedStrings>();
  PackedStrings::Reader reader(block);
  std::optional<double> previous;
  if (reader.seek(member, 2)) {
    const size_t offset = reader.offset();
    previous = next_scored(reader).score;
    if (*previous == score) return previous;
    block = PackedStrings::splice(block, offset, 2);
  } else if (size() >= limits.zset_max_listpack_entries ||
             member.size() > limits.zset_max_listpack_value ||
             !PackedStrings::has_room(block, member.size())) {
    enlarge(limits.hash_seed);
    return storage_.large().set(member, score);
  }
  const PackedPlace place = skip_while(block, [=](ScoredMember other) {
    return other.score != score ? other.score < score : other.member < member;
  });
  storage_.block_moved(
      PackedStrings::splice(block, place.offset, 0, {member, PackedScore(score).view()}));
  return previous;
}

bool SortedSet::erase(std::string_view member) {
  if (storage_.is_large()) return storage_.large().erase(member);
  const auto rank = rank_of(member);
  if (rank) erase_ranks(*rank, 1);
  return rank.has_value();
}

void SortedSet::erase_ranks(size_t first, size_t count) {
  if (storage_.is_large()) {
    storage_.large().erase_ranks(first, count);
    return;
  }
  auto* const block = storage_.block<PackedStrings>();
  PackedStrings::Reader reader(block);
  reader.skip(2 * first);
  storage_.block_moved(PackedStrings::splice(block, reader.offset(), 2 * count));
}

void SortedSet::enlarge(uint64_t seed) {
  storage_.adopt_large(make_ranked_table(*this, seed));
}

}  // namespace ebb
