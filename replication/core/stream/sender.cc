#include "replication/core/stream/sender.h"

#include <algorithm>

namespace ebb::replication {

const Feed* Sender::feed_of(Incarnation incarnation) const {
  for (const auto& feed : feeds_) {
    if (feed->replica().incarnation == incarnation) return feed.get();
  }
  return nullptr;
}

std::optional<Offset> Sender::stored_by(Incarnation incarnation) const {
  const Feed* feed = feed_of(incarnation);
  return feed && feed->online() ? std::optional(feed->acknowledged().stored) : std::nullopt;
}

Offset Sender::needed() const {
  Offset earliest = log_.end();
  for (const auto& feed : feeds_) earliest = std::min(earliest, feed->needed());
  return earliest;
}

void Sender::welcome(LinkId link, const Hello& hello) {
  // In a group an address names one node. Outside one, replicas behind a NAT may share it.
  std::erase_if(feeds_, [&](const auto& feed) {
    return feed->replica().incarnation == hello.sender.incarnation ||
           (!hello.group.empty() && feed->replica().address == hello.sender.address);
  });
  feeds_.push_back(std::make_shared<Feed>(context_, log_, data_, counters_, link, hello));
}

bool Sender::receive(LinkId link, const Message& message) {
  const auto found = std::ranges::find(feeds_, link, &Feed::link);
  if (found == feeds_.end()) return false;
  (*found)->receive(message);
  return true;
}

void Sender::link_closed(LinkId link) {
  const auto found = std::ranges::find(feeds_, link, &Feed::link);
  if (found == feeds_.end()) return;
  // A replica that refuses to follow reconnects every few seconds and logs why itself, so only the
  // loss of one that was online is logged here.
  if ((*found)->online()) {
    context_.info("The link to replica {} was closed", (*found)->replica().address.text());
  }
  feeds_.erase(found);
}

void Sender::advance(const FeedPolicy& policy) {
  // This node's log is being cut or replaced, so what the replicas were sent may leave it.
  if (!data_.usable()) return close_all();
  std::erase_if(feeds_, [&](const auto& feed) {
    const Status status = feed->advance(policy);
    if (!status) {
      context_.warn("Closing the link to replica {}: {}", feed->replica().address.text(),
                    status.error().message);
    }
    return !status;
  });
}

}  // namespace ebb::replication
