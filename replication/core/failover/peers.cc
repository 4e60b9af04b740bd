#include "replication/core/failover/peers.h"

#include <algorithm>
#include <utility>

namespace ebb::replication {

const Peers::Peer* Peers::at(const Address& address) const {
  const auto found = std::ranges::find(peers_, address, &Peer::address);
  return found == peers_.end() ? nullptr : &*found;
}

const Report* Peers::fresh(const Peer& peer) const {
  return peer.report && context_.now() < peer.heard_at + record_->lease() ? &*peer.report : nullptr;
}

const Report* Peers::fresh(const Address& address) const {
  const Peer* peer = at(address);
  return peer ? fresh(*peer) : nullptr;
}

const Report* Peers::fresh(const Process& process) const {
  const Report* report = fresh(process.address);
  return report && report->sender.incarnation == process.incarnation ? report : nullptr;
}

void Peers::track(const RecordPtr& record) {
  record_ = record;
  std::erase_if(peers_, [&](const Peer& peer) {
    if (record->member_at(peer.address)) return false;
    if (peer.link) context_.network.hang_up(*peer.link);
    return true;
  });
  for (const Member& member : record->members) {
    if (member.address != context_.self.address && !at(member.address)) {
      peers_.push_back({.address = member.address});
    }
  }
  ping_now();
}

bool Peers::hear(const Report& report) {
  const auto peer = std::ranges::find(peers_, report.sender.address, &Peer::address);
  const Incarnation sender = report.sender.incarnation;
  if (peer == peers_.end() || (peer->answered_by != sender && !record_->lists(sender)))
    return false;
  const bool same_process = peer->report && peer->report->sender == report.sender;
  if (same_process && peer->report->sequence > report.sequence) return true;
  peer->report = report;
  peer->heard_at = context_.now();
  return true;
}

bool Peers::hear(LinkId link, const Pong& pong) {
  const auto peer = std::ranges::find(peers_, link, &Peer::link);
  if (peer == peers_.end()) return false;
  // The host name that was dialled may now resolve to a different node, whose answer does not
  // count.
  if (pong.report.sender.address != peer->address || pong.sent > context_.now()) return true;
  peer->answered_at = context_.now();
  peer->answered_by = pong.report.sender.incarnation;
  if (pong.promise) peer->promise = {*pong.promise, pong.report.sender.incarnation, pong.sent};
  hear(pong.report);
  return true;
}

void Peers::link_closed(LinkId link) {
  const auto peer = std::ranges::find(peers_, link, &Peer::link);
  if (peer == peers_.end()) return;
  peer->link.reset();
  // The peer has probably died. If it has not, its next ping makes its report fresh again.
  peer->heard_at = {};
}

void Peers::ping_now() {
  for (Peer& peer : peers_) peer.ping_at = {};
}

void Peers::advance(const std::function<Ping()>& make_ping) {
  std::optional<Ping> ping;
  for (Peer& peer : peers_) {
    if (!context_.due(peer.ping_at)) continue;
    // After a partition, a new connection gets through long before an old one's retransmissions.
    if (peer.link && context_.now() >= peer.answered_at + record_->timeout) {
      context_.network.hang_up(*std::exchange(peer.link, std::nullopt));
    }
    if (!peer.link) {
      const Report* report = fresh(peer);
      peer.link = context_.network.dial(peer.address, report ? report->grpc_port : 0);
      peer.answered_at = context_.now();
    }
    if (!ping) ping = make_ping();
    context_.network.send(*peer.link, *ping);
    peer.ping_at = context_.now() + record_->heartbeat_interval();
    context_.wake_at(peer.ping_at);
  }
}

}  // namespace ebb::replication
