#include "server/dispatch/memory_limit.h"

#include "server/clients/clients.h"
#include "server/dispatch/node_role.h"
#include "server/node_link/log_writer.h"
#include "server/stats/latency_monitor.h"

namespace ebb {
namespace {

constexpr std::chrono::microseconds kEvictionBudget{500};
constexpr int kEvictionsPerClockRead = 16;

}  // namespace

MemoryLimit::Room MemoryLimit::make_room() {
  room_ = Room::kEnough;
  if (!parts_.role.may_write() || !evictor_.over_limit()) return room_;
  CommandClock& clock = parts_.clock;
  const SteadyTime start = clock.tick();
  for (int evicted = 1; room_ == Room::kEnough && evictor_.over_limit(); ++evicted) {
    if (!evictor_.evict_one()) {
      room_ = Room::kNone;
    } else if (evicted % kEvictionsPerClockRead == 0 && clock.tick() - start > kEvictionBudget) {
      room_ = Room::kEvicting;
    }
  }
  parts_.clients.push_ahead_of_reply();
  parts_.latency.record("eviction-cycle", clock.tick() - start, parts_.log.now());
  return room_;
}

}  // namespace ebb
