#include "server/stats/latency_monitor.h"

#include <algorithm>

namespace ebb {
namespace {

constexpr size_t kMaxSpikes = 160;

}  // namespace

void LatencyMonitor::add_spike(std::string_view event, Spike spike) {
  SpikeHistory& history = events_[std::string(event)];
  history.worst = std::max(history.worst, spike.latency);
  if (!history.spikes.empty() && history.spikes.back().time == spike.time) {
    history.spikes.back().latency = std::max(history.spikes.back().latency, spike.latency);
    return;
  }
  history.spikes.push_back(spike);
  if (history.spikes.size() > kMaxSpikes) {
    history.spikes.pop_front();
  }
}

}  // namespace ebb
