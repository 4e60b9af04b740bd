#include "server/sentinel/events.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace ebb::sentinel {

using replication::Address;

SentinelEvent switch_event(std::string_view group, const Address& from, const Address& to) {
  return {kSwitchChannel,
          fmt::format("{} {} {} {} {}", group, from.host, from.port, to.host, to.port)};
}

SentinelEvent reset_event(std::string_view group, const Address& primary) {
  return {"+reset-master", fmt::format("master {} {} {}", group, primary.host, primary.port)};
}

std::vector<SentinelEvent> EventSource::advance(const GroupView& view) {
  const std::optional<Address>& serving = view.serving_primary();
  if (begun_) {
    follow_primary_health(view);
  } else {
    group_ = view.name();
    const Member* const named = view.primary_member();
    if (primary_.host.empty() && named != nullptr) primary_ = named->address;
    if (!serving) return {};
    if (primary_.host.empty()) primary_ = *serving;
  }
  if (view.epoch() > epoch_) publish("+new-epoch", std::to_string(view.epoch()));
  epoch_ = view.epoch();
  if (serving) follow_succession(view, *serving);
  vacant_ = !serving;

  const auto is_forgotten = [&view](const auto& entry) { return !view.member_at(entry.first); };
  std::erase_if(replicas_, is_forgotten);
  std::erase_if(sentinels_down_, is_forgotten);
  for (const Member& member : view.members()) {
    if (member.address != primary_) follow_replica(view, member);
    if (!member.self) follow_sentinel(member);
  }
  return std::exchange(events_, {});
}

// The short vacancy of a handover is no fault, so it is not published as one.
void EventSource::follow_primary_health(const GroupView& view) {
  const Member* const primary = view.member_at(primary_);
  const bool serves = view.serving_primary() == primary_;
  const bool unfit = primary != nullptr && !primary->fitness.fit();
  const bool silent = primary != nullptr && !primary->reachable;
  const bool down =
      unfit || (!serves && (silent || subjectively_down_ || view.primary_is_overdue()));
  if (down != subjectively_down_) publish(down ? "+sdown" : "-sdown", primary_label());
  subjectively_down_ = down;

  // Members share one judgement of fitness, and a takeover shows that they agreed. Otherwise only
  // those that have lost their link to the primary agree.
  const bool replaced = view.serving_primary() && !serves;
  const auto votes = std::ranges::count_if(view.members(), [&](const Member& member) {
    return member.reachable && &member != primary && (unfit || replaced || !member.linked);
  });
  const bool agreed = down && (objectively_down_ || replaced || votes >= view.quorum());
  if (agreed && !objectively_down_) {
    publish("+odown", fmt::format("{} #quorum {}/{}", primary_label(), votes, view.quorum()));
  } else if (!agreed && objectively_down_) {
    publish("-odown", primary_label());
  }
  objectively_down_ = agreed;
}

void EventSource::follow_succession(const GroupView& view, const Address& serving) {
  if (!begun_ || serving != primary_) {
    switch_to(view, serving);
  } else if (vacant_) {
    // A client that asked meanwhile got no address, and Lettuce does not ask again on a -sdown.
    events_.push_back(reset_event(group_, primary_));
  }
  const Member* const primary = view.member_at(primary_);
  if (primary == nullptr || !primary->primary) return;
  // The same node begins another epoch when it has restarted, or had stopped leading.
  if (primary_epoch_ != 0 && primary_epoch_ != epoch_) publish("+reboot", primary_label());
  primary_epoch_ = epoch_;
}

// The first primary is published even if it is the one that the record named before, since a client
// may remember any other.
void EventSource::switch_to(const GroupView& view, const Address& next) {
  if (next != primary_) {
    publish("+elected-leader", primary_label());
    publish("+promoted-slave", replica_label(next));
    if (objectively_down_) publish("-odown", primary_label());
    publish("+failover-end", primary_label());
  }
  events_.push_back(switch_event(group_, primary_, next));

  // As in Redis Sentinel, every replica is announced anew under the new primary.
  const Address previous = std::exchange(primary_, next);
  replicas_.clear();
  for (const Member& member : view.members()) {
    if (member.address == next) continue;
    publish("+slave", replica_label(member.address));
    replicas_[member.address] = {.repointing = previous != next,
                                 .demoted = member.address == previous};
  }
  begun_ = true;
  subjectively_down_ = objectively_down_ = false;
  primary_epoch_ = 0;
}

void EventSource::follow_replica(const GroupView& view, const Member& member) {
  const auto [entry, is_new] = replicas_.try_emplace(member.address);
  Replica& replica = entry->second;
  if (is_new) publish("+slave", replica_label(member.address));
  if (const bool down = view.is_down(member); down != replica.down) {
    publish(down ? "+sdown" : "-sdown", replica_label(member.address));
    replica.down = down;
  }
  if (replica.repointing && member.linked) {
    publish(replica.demoted ? "+convert-to-slave" : "+slave-reconf-done",
            replica_label(member.address));
    replica.repointing = false;
  }
}

void EventSource::follow_sentinel(const Member& member) {
  const auto [entry, is_new] = sentinels_down_.try_emplace(member.address, false);
  if (is_new) publish("+sentinel", sentinel_label(member));
  if (const bool down = !member.reachable; down != entry->second) {
    publish(down ? "+sdown" : "-sdown", sentinel_label(member));
    entry->second = down;
  }
}

void EventSource::publish(std::string_view channel, std::string message) {
  events_.push_back({channel, std::move(message)});
}

std::string EventSource::primary_label() const {
  return fmt::format("master {} {} {}", group_, primary_.host, primary_.port);
}

std::string EventSource::replica_label(const Address& address) const {
  return fmt::format("slave {} {} {} @ {} {} {}", address.text(), address.host, address.port,
                     group_, primary_.host, primary_.port);
}

std::string EventSource::sentinel_label(const Member& member) const {
  return fmt::format("sentinel {} {} {} @ {} {} {}", member.id, member.address.host,
                     member.sentinel_port, group_, primary_.host, primary_.port);
}

}  // namespace ebb::sentinel
