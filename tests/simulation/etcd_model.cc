#include "tests/simulation/etcd_model.h"

#include <algorithm>
#include <utility>

#include "replication/core/core.h"

namespace ebb::simulation {

using namespace std::chrono_literals;
using replication::RecordPtr;
using replication::Stored;

std::vector<RecordPtr> EtcdModel::possible_records() const {
  std::vector<RecordPtr> records;
  if (value_.record) records.push_back(value_.record);
  for (const Request& request : requests_) {
    if (matches(request)) records.push_back(request.record);
  }
  return records;
}

bool EtcdModel::has_held(const replication::Record& record) const {
  return std::ranges::any_of(backups_, [&](const Stored& held) {
    return held.record && held.record->stamp() == record.stamp();
  });
}

void EtcdModel::copy_from(const EtcdModel& other) {
  value_ = other.value_;
  backups_ = other.backups_;
}

void EtcdModel::add_overflow(int change) {
  overflows_ += change;
  alarmed_ = alarmed_ && overflows_ > 0;
}

std::optional<std::string> EtcdModel::refusal() const {
  return alarmed_ ? std::optional("over its quota") : std::nullopt;
}

void EtcdModel::watch(const std::shared_ptr<Actor>& actor) {
  watchers_[actor->machine()] = actor;
  notify(actor->machine());
}

void EtcdModel::notify(size_t machine) {
  const std::shared_ptr<Actor> actor = watchers_[machine].lock();
  if (!actor) return;
  const Time delay = timeline_.between(500us, timeline_.chance(unreliability_) ? 500ms : 10ms);
  actor->after(delay, [this, &actor = *actor] {
    if (!reachable(actor.machine())) return;
    actor.step([&core = actor.core(), value = value_] { core.coordinator().observe(value); });
  });
}

void EtcdModel::swap(Actor& actor, const Stored& expected, RecordPtr record,
                     replication::Then<std::optional<Stored>> then) {
  if (overflows_ > 0 && reachable(actor.machine())) {
    alarmed_ = true;
    return actor.step_after(timeline_.between(1ms, 20ms), [then] { then({}); });
  }
  const bool answered = reachable(actor.machine()) && !timeline_.chance(unreliability_);
  const Time delay = timeline_.between(1ms, answered ? 20ms : 3s);
  if (answered || timeline_.chance(50)) {
    const auto request = requests_.insert(requests_.end(), {expected, std::move(record)});
    timeline_.after(delay, [this, request] { land(request); });
  }
  if (spy_) actor.after(0us, [this, &actor] { spy_(actor.machine()); });
  if (!answered) return actor.step_after(timeline_.between(10ms, 2s), [then] { then({}); });
  actor.after(delay + timeline_.between(100us, 5ms), [this, &actor, then = std::move(then)] {
    const auto value = reachable(actor.machine()) ? std::optional(value_) : std::nullopt;
    actor.step([then, value] { then(value); });
  });
}

bool EtcdModel::matches(const Request& request) const {
  return request.record && request.expected.revision == value_.revision &&
         request.expected.record == value_.record;
}

void EtcdModel::land(std::list<Request>::iterator request) {
  if (matches(*request)) {
    value_ = {.revision = value_.revision + 1, .record = request->record};
    backups_.push_back(value_);
    std::string in_sync;
    for (const auto& member : record()->in_sync) in_sync += member.address.host;
    timeline_.trace("etcd: version {}, epoch {}, primary {}, in sync {}", record()->version,
                    record()->epoch.counter, record()->primary.address.host, in_sync);
    for (size_t machine = 0; machine < kMostMachines; ++machine) notify(machine);
  }
  requests_.erase(request);
}

void EtcdModel::unblock(size_t machine) {
  if (--blocks_[machine] == 0) notify(machine);
}

void EtcdModel::restore() {
  value_ = backups_[timeline_.below(backups_.size())];
  timeline_.trace("etcd: restored to version {}", record() ? record()->version : 0);
  // A restore takes a restart, which no request outlives.
  for (Request& request : requests_) request.record = nullptr;
  for (size_t machine = 0; machine < kMostMachines; ++machine) notify(machine);
}

}  // namespace ebb::simulation
