#pragma once

#include <array>
#include <deque>
#include <memory>
#include <vector>

#include "replication/core/world.h"
#include "tests/simulation/actor.h"

namespace ebb::simulation {

inline constexpr size_t kMostMachines = 6;

replication::Address address_of(size_t machine);
size_t machine_at(const replication::Address& address);

// The network. As with TCP, a link loses nothing and keeps order until it breaks, and a partition
// holds back what is sent until it heals.
class Fabric {
 public:
  Fabric(Timeline& timeline, Time longest_delay)
      : timeline_(timeline), longest_delay_(longest_delay) {}

  void attach(const std::shared_ptr<Actor>& actor) { actors_[actor->machine()] = actor; }
  // Without `farewell`, as at a power cut, the other ends learn only when they next send.
  void detach(size_t machine, bool farewell);

  replication::LinkId dial(size_t from, size_t to);
  // What one step sends on one link arrives together, after `flush`.
  void send(replication::LinkId link, replication::Message message);
  void hang_up(replication::LinkId link);
  void flush();

  // One way only.
  void block(size_t from, size_t to) { ++blocks_[from][to]; }
  void unblock(size_t from, size_t to);
  void reset_links(size_t machine);
  // Adds to the delay of all that a machine sends or receives. It may be negative, to undo that.
  void add_distance(size_t machine, Time delay) { distances_[machine] += delay; }

 private:
  using Frame = std::vector<replication::Message>;  // an empty one closes the link

  // Ends 2n and 2n + 1 make a link, and a LinkId is an end's index.
  struct End {
    size_t machine;
    std::weak_ptr<Actor> actor;
    bool open = true;
    bool accepted = true;
    Frame unsent;
    Time last_arrival{0};
    std::vector<Frame> held;  // on their way to this end
  };

  void transmit(size_t to, Frame frame);
  void arrive(size_t to, Frame frame);

  Timeline& timeline_;
  Time longest_delay_;
  std::array<std::weak_ptr<Actor>, kMostMachines> actors_;
  std::array<std::array<int, kMostMachines>, kMostMachines> blocks_{};
  std::array<Time, kMostMachines> distances_{};
  std::deque<End> ends_;
  std::vector<size_t> unflushed_;
};

}  // namespace ebb::simulation
