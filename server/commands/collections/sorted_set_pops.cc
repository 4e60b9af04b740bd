// Sorted sets: taking the lowest or highest members, with or without waiting for them.

#include "server/base/numbers.h"
#include "server/commands/collections/pops.h"
#include "server/values/sorted_set.h"

namespace ebb {
namespace {

enum class Pairs : bool { kFlat, kNested };

std::string_view plain_pop_name(Direction direction) {
  return direction == Direction::kForward ? "ZPOPMIN" : "ZPOPMAX";
}

// Replies with `count` members and their scores as it removes them.
void pop_scored(Call& call, WriteKey& key, Direction direction, size_t count, Pairs pairs) {
  const bool lowest = direction == Direction::kForward;
  const Reply reply = call.reply();
  key.edit<SortedSet>({EventClass::kSortedSet, lowest ? "zpopmin" : "zpopmax"},
                      [&](SortedSet& set) {
                        const size_t first = lowest ? 0 : set.size() - count;
                        set.walk(first, count, direction, [&](auto member, double score) {
                          if (pairs == Pairs::kNested) reply.array(2);
                          reply.bulk(member);
                          reply.real(score);
                        });
                        set.erase_ranks(first, count);
                        return count;
                      });
}

template <Direction kDirection>
Status pop_sorted_set(Call& call) {
  if (call.size() > 3) return syntax_error();
  const bool counted = call.size() == 3;
  const size_t most = counted ? EBB_TRY(count_from(call[2])) : 1;
  WriteKey key = EBB_TRY(call.write<SortedSet>(call[1]));
  const size_t count = key.exists() ? std::min(most, key.value<SortedSet>()->size()) : 0;
  const Pairs pairs = counted && call.reply().is_resp3() ? Pairs::kNested : Pairs::kFlat;
  call.reply().array(pairs == Pairs::kNested ? count : 2 * count);
  if (count > 0) pop_scored(call, key, kDirection, count, pairs);
  return {};
}

template <Direction kDirection>
Status pop_sorted_set_or_wait(Call& call) {
  const Arguments keys = call.from(1).first(call.size() - 2);
  return pop_from_first<SortedSet>(call, keys, call[call.size() - 1], [&](WriteKey& key) {
    call.reply().array(3);
    call.reply().bulk(key.name());
    pop_scored(call, key, kDirection, 1, Pairs::kFlat);
    call.log_as({plain_pop_name(kDirection), key.name()});
  });
}

Status pop_from_sorted_sets(Call& call, Arguments words, std::optional<std::string_view> timeout) {
  const MultiPop pop = EBB_TRY(multi_pop_from(words, {"min", "max"}));
  return pop_from_first<SortedSet>(call, pop.keys, timeout, [&](WriteKey& key) {
    const size_t count = std::min(pop.count, key.value<SortedSet>()->size());
    call.reply().array(2);
    call.reply().bulk(key.name());
    call.reply().array(count);
    pop_scored(call, key, pop.direction, count, Pairs::kNested);
    call.log_as({plain_pop_name(pop.direction), key.name(),
                 NumberText(static_cast<int64_t>(count)).view()});
  });
}

Status zmpop(Call& call) {
  return pop_from_sorted_sets(call, call.from(1), std::nullopt);
}

Status bzmpop(Call& call) {
  return pop_from_sorted_sets(call, call.from(2), call[1]);
}

}  // namespace

CommandGroup sorted_set_pop_commands() {
  using enum Direction;
  constexpr CommandFlags kWaits = kWrite | kFast | kBlocking;
  constexpr KeySpec kAllButLast = key_range(1, -2, kTakesFrom);
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"zpopmin", -2, kWrite | kFast, {key_at(1, kTakesFrom)}, pop_sorted_set<kForward>,
       "key [count]", "Takes the members with the lowest scores."},
      {"zpopmax", -2, kWrite | kFast, {key_at(1, kTakesFrom)}, pop_sorted_set<kBackward>,
       "key [count]", "Takes the members with the highest scores."},
      {"bzpopmin", -3, kWaits, {kAllButLast}, pop_sorted_set_or_wait<kForward>,
       "key [key ...] timeout",
       "Takes the lowest member of the first sorted set that exists, or waits for one."},
      {"bzpopmax", -3, kWaits, {kAllButLast}, pop_sorted_set_or_wait<kBackward>,
       "key [key ...] timeout",
       "Takes the highest member of the first sorted set that exists, or waits for one."},
      {"zmpop", -4, kWrite, {counted_keys(1, kTakesFrom)}, zmpop,
       "numkeys key [key ...] <MIN | MAX> [COUNT count]",
       "Takes members from the first sorted set that exists."},
      {"bzmpop", -5, kWrite | kBlocking, {counted_keys(2, kTakesFrom)}, bzmpop,
       "timeout numkeys key [key ...] <MIN | MAX> [COUNT count]",
       "Takes members from the first sorted set that exists, or waits for one."},
  };
  // clang-format on
  return {"sorted-set", kRows};
}

}  // namespace ebb
