// Lists: taking elements from the ends, with or without waiting for them.

#include <string>

#include "server/base/numbers.h"
#include "server/commands/collections/pops.h"
#include "server/values/list.h"

namespace ebb {
namespace {

constexpr EndNames kListEnds{"left", "right"};

// An end of a list, with the names that its commands and events have.
struct ListSide {
  ListEnd end;
  Direction inward;
  std::string_view pop;
  std::string_view push;

  size_t index_in(const List& list) const { return end == ListEnd::kHead ? 0 : list.size() - 1; }
};

constexpr ListSide kLeft{ListEnd::kHead, Direction::kForward, "lpop", "lpush"};
constexpr ListSide kRight{ListEnd::kTail, Direction::kBackward, "rpop", "rpush"};

const ListSide& side_for(Direction inward) {
  return inward == Direction::kForward ? kLeft : kRight;
}

// Replies with `count` items, one or more, as it removes them.
void pop_items(Call& call, WriteKey& key, const ListSide& side, size_t count) {
  key.edit<List>({EventClass::kList, side.pop}, [&](List& list) {
    size_t left = count;
    list.walk(side.index_in(list), side.inward, [&](std::string_view item) {
      call.reply().bulk(item);
      return --left > 0;
    });
    list.drop(side.end, count, call.limits());
    return count;
  });
}

// Replies with an array of up to `most` items, and returns how many there were.
size_t pop_item_array(Call& call, WriteKey& key, const ListSide& side, size_t most) {
  const size_t count = std::min(most, key.value<List>()->size());
  call.reply().array(count);
  if (count > 0) pop_items(call, key, side, count);
  return count;
}

template <const ListSide& kSide>
Status pop_list(Call& call) {
  if (call.size() > 3) return wrong_arity(call.command().name);
  std::optional<size_t> count;
  if (call.size() == 3) count = EBB_TRY(count_from(call[2]));
  WriteKey key = EBB_TRY(call.write<List>(call[1]));
  if (!key.exists()) {
    count ? call.reply().null_array() : call.reply().null();
  } else if (count) {
    pop_item_array(call, key, kSide, *count);
  } else {
    pop_items(call, key, kSide, 1);
  }
  return {};
}

template <const ListSide& kSide>
Status pop_list_or_wait(Call& call) {
  const Arguments keys = call.from(1).first(call.size() - 2);
  return pop_from_first<List>(call, keys, call[call.size() - 1], [&](WriteKey& key) {
    call.reply().array(2);
    call.reply().bulk(key.name());
    pop_items(call, key, kSide, 1);
    call.log_as({kSide.end == ListEnd::kHead ? "LPOP" : "RPOP", key.name()});
  });
}

Status pop_from_lists(Call& call, Arguments words, std::optional<std::string_view> timeout) {
  const MultiPop pop = EBB_TRY(multi_pop_from(words, kListEnds));
  return pop_from_first<List>(call, pop.keys, timeout, [&](WriteKey& key) {
    call.reply().array(2);
    call.reply().bulk(key.name());
    const size_t count = pop_item_array(call, key, side_for(pop.direction), pop.count);
    call.log_as({pop.direction == Direction::kForward ? "LPOP" : "RPOP", key.name(),
                 NumberText(static_cast<int64_t>(count)).view()});
  });
}

Status lmpop(Call& call) {
  return pop_from_lists(call, call.from(1), std::nullopt);
}

Status blmpop(Call& call) {
  return pop_from_lists(call, call.from(2), call[1]);
}

// Pushing first keeps a list of one, moved onto itself, from being deleted with its deadline.
Status move_item(Call& call, WriteKey& source, const ListSide& from, const ListSide& to) {
  WriteKey target = EBB_TRY(call.write<List>(call[2]));
  const List& list = *source.value<List>();
  const std::string item(list.at(from.index_in(list)));
  target.stop_counting();
  target.edit<List>({EventClass::kList, to.push}, [&](List& receiver) {
    receiver.push(to.end, item, call.limits());
    return 1;
  });
  pop_items(call, source, from, 1);
  return {};
}

// A command that may wait has its timeout last, and is logged as `unblocked_name` without it.
Status move_between_lists(Call& call, const ListSide& from, const ListSide& to,
                          std::string_view unblocked_name) {
  const bool blocking = call.command().has(kBlocking);
  std::optional<Millis> timeout;
  if (blocking) timeout = EBB_TRY(timeout_in_seconds(call[call.size() - 1], call.now()));
  WriteKey source = EBB_TRY(call.write<List>(call[1]));
  if (source.exists()) {
    EBB_TRY(move_item(call, source, from, to));
    if (!blocking) return {};
    std::vector<std::string_view> effect(call.from(0).begin(), call.from(0).end() - 1);
    effect.front() = unblocked_name;
    call.log_as(effect);
  } else if (blocking && call.may_wait()) {
    call.block(call.from(1).first(1), ValueType::kList, timeout);
  } else {
    call.reply().null();
  }
  return {};
}

Status lmove(Call& call) {
  const Direction from = EBB_TRY(end_from(call[3], kListEnds));
  const Direction to = EBB_TRY(end_from(call[4], kListEnds));
  return move_between_lists(call, side_for(from), side_for(to), "LMOVE");
}

Status rpoplpush(Call& call) {
  return move_between_lists(call, kRight, kLeft, "RPOPLPUSH");
}

}  // namespace

CommandGroup list_pop_commands() {
  constexpr CommandFlags kMove = kWrite | kDenyOom;
  constexpr std::array<KeySpec, 3> kMoveKeys{key_at(1, kTakesFrom), key_at(2, kInserts)};
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"lpop", -2, kWrite | kFast, {key_at(1, kTakesFrom)}, pop_list<kLeft>, "key [count]",
       "Takes elements from the head of a list."},
      {"rpop", -2, kWrite | kFast, {key_at(1, kTakesFrom)}, pop_list<kRight>, "key [count]",
       "Takes elements from the tail of a list."},
      {"blpop", -3, kWrite | kBlocking, {key_range(1, -2, kTakesFrom)}, pop_list_or_wait<kLeft>,
       "key [key ...] timeout", "Takes the head of the first list that exists, or waits for one."},
      {"brpop", -3, kWrite | kBlocking, {key_range(1, -2, kTakesFrom)}, pop_list_or_wait<kRight>,
       "key [key ...] timeout", "Takes the tail of the first list that exists, or waits for one."},
      {"lmpop", -4, kWrite, {counted_keys(1, kTakesFrom)}, lmpop,
       "numkeys key [key ...] <LEFT | RIGHT> [COUNT count]",
       "Takes elements from the first list that exists."},
      {"blmpop", -5, kWrite | kBlocking, {counted_keys(2, kTakesFrom)}, blmpop,
       "timeout numkeys key [key ...] <LEFT | RIGHT> [COUNT count]",
       "Takes elements from the first list that exists, or waits for one."},
      {"lmove", 5, kMove, kMoveKeys, lmove, "source destination <LEFT | RIGHT> <LEFT | RIGHT>",
       "Moves an element from one list to another."},
      {"blmove", 6, kMove | kBlocking, kMoveKeys, lmove,
       "source destination <LEFT | RIGHT> <LEFT | RIGHT> timeout",
       "Moves an element from one list to another, or waits for one."},
      {"rpoplpush", 3, kMove, kMoveKeys, rpoplpush, "source destination",
       "The older spelling of LMOVE with RIGHT LEFT."},
      {"brpoplpush", 4, kMove | kBlocking, kMoveKeys, rpoplpush, "source destination timeout",
       "The older spelling of BLMOVE with RIGHT LEFT."},
  };
  // clang-format on
  return {"list", kRows};
}

}  // namespace ebb
