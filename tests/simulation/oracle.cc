#include "tests/simulation/oracle.h"

#include <ranges>
#include <string>

namespace ebb::simulation {
namespace {

std::string name(LogPosition position) {
  return fmt::format("offset {} of epoch {}", position.offset.bytes, position.epoch.counter);
}

}  // namespace

void Oracle::check_succession(LogPosition predecessor, const BatchPtr& batch) {
  if (const auto known = batches_.find(batch->end()); known != batches_.end()) {
    require(known->second.batch == batch && known->second.predecessor == predecessor,
            "two logs disagree about a batch of epoch {}", batch->epoch.counter);
    return;
  }
  const bool opens = epoch_roots_.try_emplace(batch->epoch, predecessor).second;
  require(
      batch->offset == predecessor.offset && (opens || epoch_ends_[batch->epoch] == predecessor),
      "epoch {} has two writers, or a gap", batch->epoch.counter);
  epoch_ends_[batch->epoch] = batch->end();
  const bool writes = batch->payload.text() != kEpochOpeningPayload;
  batches_[batch->end()] = {batch, predecessor, writes ? batch->end() : last_write(predecessor)};
}

LogPosition Oracle::last_write(LogPosition state) const {
  return state == LogPosition{} ? state : batches_.at(state).last_write;
}

bool Oracle::holds(LogPosition state, LogPosition write) const {
  while (state.epoch != write.epoch && state.offset > write.offset) {
    state = epoch_roots_.at(state.epoch);
  }
  return state.epoch == write.epoch && state.offset >= write.offset;
}

void Oracle::show(LogPosition state, std::string_view how) {
  const LogPosition write = last_write(state);
  if (holds(shown(), write)) return;
  if (!holds(write, shown())) {
    throw Violation{fmt::format("{} shows {}, on another line than {}, which was shown before", how,
                                name(write), name(shown()))};
  }
  shown_.push_back({timeline_.now(), write});
}

void Oracle::check_fresh(LogPosition state, LogPosition shown_before, std::string_view how) const {
  if (!holds(state, shown_before)) {
    throw Violation{
        fmt::format("{} is stale: it shows {} and lacks {}", how, name(state), name(shown_before))};
  }
}

void Oracle::show_fresh(LogPosition state, LogPosition shown_before, std::string_view how) {
  check_fresh(state, shown_before, how);
  show(state, how);
}

void Oracle::show_key(LogPosition state, char key, LogPosition shown_before) {
  constexpr std::string_view kHow = "a read of one key";
  check_fresh(state, shown_before, kHow);
  // What has been shown already cannot be shown wrongly, so the search ends there.
  while (!holds(shown(), state)) {
    const Written& written = batches_.at(state);
    if (written.batch->payload.piece_at(0).starts_with(key)) return show(state, kHow);
    state = written.predecessor;
  }
}

LogPosition Oracle::shown_by(Time time) const {
  for (const Shown& shown : std::views::reverse(shown_)) {
    if (shown.time <= time) return shown.position;
  }
  return {};
}

}  // namespace ebb::simulation
