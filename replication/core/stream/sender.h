#pragma once

#include <memory>
#include <vector>

#include "replication/core/stream/feed.h"

namespace ebb::replication {

// The replicas that this node feeds.
class Sender {
 public:
  Sender(Context& context, LocalLog& log, const LocalData& data)
      : context_(context), log_(log), data_(data) {}

  const std::vector<std::shared_ptr<Feed>>& feeds() const { return feeds_; }
  // Null unless that replica is connected.
  const Feed* feed_of(Incarnation incarnation) const;
  // How much of the log that replica has stored. Absent unless it is online.
  std::optional<Offset> stored_by(Incarnation incarnation) const;
  const FeedCounters& counters() const { return counters_; }
  // The earliest offset that any feed has yet to send.
  Offset needed() const;

  void welcome(LinkId link, const Hello& hello);
  // Returns whether the link is one of these.
  bool receive(LinkId link, const Message& message);
  void link_closed(LinkId link);
  void close_all() { feeds_.clear(); }
  void advance(const FeedPolicy& policy);

 private:
  Context& context_;
  LocalLog& log_;
  const LocalData& data_;
  FeedCounters counters_;
  std::vector<std::shared_ptr<Feed>> feeds_;
};

}  // namespace ebb::replication
