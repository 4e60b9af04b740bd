#include "server/engine/expiry_cycle.h"

#include <algorithm>

#include "server/dispatch/dispatcher.h"
#include "server/dispatch/node_role.h"
#include "server/engine/data_set.h"
#include "server/keyspace/member_expiry.h"
#include "server/stats/latency_monitor.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

constexpr std::chrono::nanoseconds kShortestSlice = Millis(1);
constexpr std::chrono::nanoseconds kLongestSlice = Millis(25);
constexpr int kKeysPerVisit = 32;
// Timers run on the steady clock, so a step of the time is noticed only on waking.
constexpr Millis kLongestSleep{250};
constexpr Millis kWaitForSnapshot{1};

}  // namespace

ExpiryCycle::ExpiryCycle(const Parts& parts)
    : parts_(parts), timer_(parts.loop, [this] { wake(); }) {
  parts_.role.set_expire_all([this] { expire_all(); });
}

void ExpiryCycle::arm() {
  const UnixTime next = parts_.data.keyspace.next_deadline();
  if (next >= armed_for_ || !parts_.data.keyspace.active_expiry || !parts_.role.may_write()) {
    return;
  }
  armed_for_ = next;
  const UnixTime now = std::chrono::floor<Millis>(parts_.data.log.peek_time());
  const Millis soonest = waits_for_snapshot_ ? kWaitForSnapshot : Millis(0);
  // A key is due in the millisecond after its deadline.
  timer_.start(next < now ? soonest : std::min(next - now, kLongestSleep) + Millis(1));
}

void ExpiryCycle::wake() {
  armed_for_ = UnixTime::max();
  parts_.role.refresh();
  if (!parts_.role.may_write() || !parts_.data.keyspace.active_expiry) return;
  if (parts_.data.keyspace.expired_stream().is_held()) {
    armed_for_ = UnixTime::min();
    return timer_.start(kWaitForSnapshot);
  }
  expire_some(parts_.data.log.now());
  parts_.dispatcher.serve_blocked();
}

bool ExpiryCycle::expire_some(UnixTime time) {
  Keyspace& keyspace = parts_.data.keyspace;
  const Clock& clock = parts_.loop.clock();
  const SteadyTime start = clock.steady();
  // When expiry is behind, a slice lasts as long as the clients' turn just did, so that writers
  // cannot outrun it.
  const auto budget = std::clamp<std::chrono::nanoseconds>(start - behind_since_.value_or(start),
                                                           kShortestSlice, kLongestSlice);
  behind_since_.reset();
  for (uint32_t clear = 0; clear < keyspace.database_count() && !behind_since_;) {
    const uint32_t database = next_database_;
    next_database_ = (database + 1) % keyspace.database_count();
    const bool is_clear = visit(database, time);
    clear = is_clear ? clear + 1 : 0;
    if (is_clear) continue;
    parts_.data.log.seal_if_large();
    if (const SteadyTime now = clock.steady(); now - start >= budget) behind_since_ = now;
  }
  keyspace.refresh_next_deadline();
  waits_for_snapshot_ = !behind_since_ && keyspace.next_deadline() < time;
  parts_.stats.expired_time_cap_reached_count += behind_since_.has_value();
  parts_.latency.record("expire-cycle", clock.steady() - start, parts_.data.log.now());
  return !behind_since_;
}

bool ExpiryCycle::visit(uint32_t database, UnixTime time) {
  Keyspace& keyspace = parts_.data.keyspace;
  int keys = 0;
  while (keys < kKeysPerVisit && keyspace.expire_earliest(database, time)) ++keys;
  const bool has_members_left = MemberExpiry(keyspace, database).expire_some(time);
  keyspace.expired_stream().flush();
  return keys < kKeysPerVisit && !has_members_left;
}

void ExpiryCycle::expire_all() {
  while (!expire_some(parts_.data.log.now())) {
  }
}

}  // namespace ebb
