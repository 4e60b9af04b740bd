#include "replication/core/record.h"

#include <algorithm>

namespace ebb::replication {

bool Record::descends_from(const Record& other) const {
  if (group_id != other.group_id || version < other.version) return false;
  const uint64_t distance = version - other.version;
  return distance >= stamps.size() || stamps[stamps.size() - 1 - distance] == other.stamp();
}

bool Record::supersedes(const Record& other) const {
  return forced_version > other.version || (version > other.version && descends_from(other));
}

Record Record::successor(uint64_t new_stamp) const {
  Record next = *this;
  ++next.version;
  if (next.stamps.size() >= kMaxStamps) next.stamps.erase(next.stamps.begin());
  next.stamps.push_back(new_stamp);
  return next;
}

bool Record::is_in_sync(Incarnation incarnation) const {
  return std::ranges::find(in_sync, incarnation, &Process::incarnation) != in_sync.end();
}

bool Record::lists(Incarnation incarnation) const {
  return is_in_sync(incarnation) ||
         std::ranges::find(members, incarnation, &Member::incarnation) != members.end();
}

const Failover* Record::last_failover() const {
  const bool known = !failovers.empty() && failovers.back().epoch == epoch.counter;
  return known ? &failovers.back() : nullptr;
}

void Record::inherit_failovers(const Record& earlier) {
  const uint64_t first = failovers.empty() ? epoch.counter + 1 : failovers.front().epoch;
  const auto kept = std::ranges::find_if(
      earlier.failovers, [&](const Failover& failover) { return failover.epoch >= first; });
  failovers.insert(failovers.begin(), earlier.failovers.begin(), kept);
  trim_failovers();
}

void Record::trim_failovers() {
  if (failovers.size() > kMaxFailovers) {
    failovers.erase(failovers.begin(), failovers.end() - kMaxFailovers);
  }
}

const Member* Record::member_at(const Address& address) const {
  const auto found = std::ranges::find(members, address, &Member::address);
  return found == members.end() ? nullptr : &*found;
}

}  // namespace ebb::replication
