// Sets, one at a time. Unions and the like are in set_algebra.cc.

#include <string>
#include <vector>

#include "server/commands/collections/common.h"
#include "server/commands/collections/sampling.h"
#include "server/values/set.h"

namespace ebb {
namespace {

constexpr Event kMembersRemoved{EventClass::kSet, "srem"};
constexpr Event kMembersPopped{EventClass::kSet, "spop"};

size_t add_members(Call& call, WriteKey& key, Arguments members) {
  return key.edit<Set>({EventClass::kSet, "sadd"}, [&](Set& set) {
    set.expect(members.size(), members.front(), call.limits());
    size_t added = 0;
    for (const auto member : members) added += set.insert(member, call.limits()) ? 1 : 0;
    return added;
  });
}

Status sadd(Call& call) {
  WriteKey key = EBB_TRY(call.write<Set>(call[1]));
  call.reply().count(add_members(call, key, call.from(2)));
  return {};
}

Status srem(Call& call) {
  return erase_elements<Set>(call, kMembersRemoved);
}

Status smove(Call& call) {
  WriteKey source = EBB_TRY(call.write<Set>(call[1]));
  bool found = false;
  if (source.exists()) {
    WriteKey target = EBB_TRY(call.write<Set>(call[2]));
    found = source.value<Set>()->contains(call[3]);
    if (found && call[1] != call[2]) {
      source.edit<Set>(kMembersRemoved, [&](Set& set) { return set.erase(call[3]) ? 1 : 0; });
      add_members(call, target, call.from(3));
    }
  }
  call.reply().integer(found ? 1 : 0);
  return {};
}

void reply_membership(Reply reply, const Set* set, Arguments members) {
  for (const auto member : members) reply.integer(set != nullptr && set->contains(member) ? 1 : 0);
}

Status sismember(Call& call) {
  reply_membership(call.reply(), EBB_TRY(call.read<Set>(call[1])), call.from(2));
  return {};
}

Status smismember(Call& call) {
  const Set* const set = EBB_TRY(call.read<Set>(call[1]));
  call.reply().array(call.size() - 2);
  reply_membership(call.reply(), set, call.from(2));
  return {};
}

Status smembers(Call& call) {
  const Set* const set = EBB_TRY(call.read<Set>(call[1]));
  const Reply reply = call.reply();
  reply.set(set != nullptr ? set->size() : 0);
  if (set != nullptr) set->for_each([reply](std::string_view member) { reply.bulk(member); });
  return {};
}

Status srandmember(Call& call) {
  return reply_random_elements<Set>(call, {});
}

void pop_some_members(Call& call, WriteKey& key, size_t count) {
  std::vector<std::string> members;
  sample_distinct(*key.value<Set>(), count, call.random(),
                  [&](std::string_view member) { members.emplace_back(member); });
  std::vector<std::string_view> effect;
  effect.reserve(2 + count);
  effect.assign({"SREM", key.name()});
  key.edit<Set>(kMembersPopped, [&](Set& set) {
    for (const std::string& member : members) {
      set.erase(member);
      call.reply().bulk(member);
      effect.emplace_back(member);
    }
    return count;
  });
  call.log_as(effect);
}

void pop_all_members(Call& call, WriteKey& key) {
  key.edit<Set>(kMembersPopped, [&](Set& set) {
    set.for_each([&](std::string_view member) { call.reply().bulk(member); });
    return std::exchange(set, Set()).size();
  });
  call.log_as({"DEL", key.name()});
}

Status spop(Call& call) {
  if (call.size() > 3) return syntax_error();
  std::optional<size_t> count;
  if (call.size() == 3) count = EBB_TRY(count_from(call[2]));
  WriteKey key = EBB_TRY(call.write<Set>(call[1]));
  if (!count) {
    key.exists() ? pop_some_members(call, key, 1) : call.reply().null();
    return {};
  }
  const size_t size = key.exists() ? key.value<Set>()->size() : 0;
  call.reply().set(std::min(*count, size));
  if (*count == 0 || size == 0) return {};
  *count < size ? pop_some_members(call, key, *count) : pop_all_members(call, key);
  return {};
}

}  // namespace

CommandGroup set_commands() {
  constexpr CommandFlags kGlance = kReadOnly | kFast;
  constexpr std::string_view kMembers = "key member [member ...]";
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"sadd", -3, kWrite | kDenyOom | kFast, {key_at(1, kInserts)}, sadd, kMembers,
       "Adds members to a set."},
      {"srem", -3, kWrite | kFast, {key_at(1, kDeletesFrom)}, srem, kMembers,
       "Removes members from a set."},
      {"smove", 4, kWrite | kFast, {key_at(1, kTakesFrom), key_at(2, kInserts)}, smove,
       "source destination member", "Moves a member from one set to another."},
      {"spop", -2, kWrite | kFast, {key_at(1, kTakesFrom)}, spop, "key [count]",
       "Takes members at random."},
      {"scard", 2, kGlance, {key_at(1, kInspects)}, count_elements<Set>, "key",
       "Counts a set's members."},
      {"sismember", 3, kGlance, {key_at(1, kInspects)}, sismember, "key member",
       "Tells whether a set has a member."},
      {"smismember", -3, kGlance, {key_at(1, kReads)}, smismember, kMembers,
       "Tells which of several members a set has."},
      {"smembers", 2, kReadOnly, {key_at(1, kReads)}, smembers, "key", "Reads a whole set."},
      {"srandmember", -2, kReadOnly, {key_at(1, kReads)}, srandmember, "key [count]",
       "Picks members at random."},
      {"sscan", -3, kReadOnly, {key_at(1, kReads)}, scan_elements<Set>,
       "key cursor [MATCH pattern] [COUNT count]", "Goes through a set in steps."},
  };
  // clang-format on
  return {"set", kRows};
}

}  // namespace ebb
