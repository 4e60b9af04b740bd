#include "tests/simulation/fabric.h"

#include <utility>

#include "replication/core/core.h"

namespace ebb::simulation {

using replication::LinkId;

replication::Address address_of(size_t machine) {
  return {std::string(1, static_cast<char>('a' + machine)), 1};
}

size_t machine_at(const replication::Address& address) {
  return static_cast<size_t>(address.host.front() - 'a');
}

void Fabric::detach(size_t machine, bool farewell) {
  actors_[machine].reset();
  for (size_t index = 0; index < ends_.size(); ++index) {
    End& end = ends_[index];
    if (end.machine != machine || !end.open || !end.accepted) continue;
    end.open = false;
    end.unsent.clear();
    if (farewell) transmit(index ^ 1, {});
  }
}

LinkId Fabric::dial(size_t from, size_t to) {
  ends_.push_back({.machine = from, .actor = actors_[from]});
  ends_.push_back({.machine = to, .accepted = false});
  return LinkId{ends_.size() - 2};
}

void Fabric::send(LinkId link, replication::Message message) {
  End& end = ends_[std::to_underlying(link)];
  if (!end.open) return;
  if (end.unsent.empty()) unflushed_.push_back(std::to_underlying(link));
  end.unsent.push_back(std::move(message));
}

void Fabric::hang_up(LinkId link) {
  End& end = ends_[std::to_underlying(link)];
  if (!std::exchange(end.open, false)) return;
  end.unsent.clear();
  transmit(std::to_underlying(link) ^ 1, {});
}

void Fabric::flush() {
  for (const size_t index : unflushed_) {
    if (!ends_[index].unsent.empty()) transmit(index ^ 1, std::exchange(ends_[index].unsent, {}));
  }
  unflushed_.clear();
}

void Fabric::transmit(size_t to, Frame frame) {
  End& end = ends_[to];
  const Time delay = timeline_.between(Time(50), longest_delay_) + distances_[end.machine] +
                     distances_[ends_[to ^ 1].machine];
  end.last_arrival = std::max(end.last_arrival, timeline_.now() + delay);
  timeline_.after(end.last_arrival - timeline_.now(),
                  [this, to, frame = std::move(frame)]() mutable { arrive(to, std::move(frame)); });
}

void Fabric::arrive(size_t to, Frame frame) {
  End& end = ends_[to];
  if (blocks_[ends_[to ^ 1].machine][end.machine] > 0) return end.held.push_back(std::move(frame));
  if (!std::exchange(end.accepted, true)) end.actor = actors_[end.machine];
  const std::shared_ptr<Actor> actor = end.actor.lock();
  if (!actor || !end.open) {
    if (!frame.empty()) transmit(to ^ 1, {});
    return;
  }
  if (frame.empty()) end.open = false;
  actor->step([&core = actor->core(), link = LinkId{to}, frame = std::move(frame)]() mutable {
    if (frame.empty()) core.link_closed(link, "the link broke");
    for (replication::Message& message : frame) core.receive(link, std::move(message));
  });
}

void Fabric::unblock(size_t from, size_t to) {
  if (--blocks_[from][to] > 0) return;
  for (size_t index = 0; index < ends_.size(); ++index) {
    if (ends_[index].machine != to || ends_[index ^ 1].machine != from) continue;
    for (Frame& frame : std::exchange(ends_[index].held, {})) arrive(index, std::move(frame));
  }
}

void Fabric::reset_links(size_t machine) {
  for (size_t index = 0; index < ends_.size(); ++index) {
    if (ends_[index].machine != machine || !ends_[index].open || timeline_.chance(50)) continue;
    transmit(index, {});
    transmit(index ^ 1, {});
  }
}

}  // namespace ebb::simulation
