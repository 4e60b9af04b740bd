#include "replication/core/fitness_monitor.h"

#include <algorithm>
#include <utility>

namespace ebb::replication {
namespace {

constexpr Millis kEngineProbeInterval{100};
// Steps come at least every 100 ms, so a longer gap means that the whole process stood still.
constexpr Millis kLongestStepGap{250};

}  // namespace

Millis FitnessMonitor::engine_silence() const {
  return probing_ ? context_.since(probed_at_) : Millis(0);
}

Millis FitnessMonitor::apply_lag() const {
  return target_ ? std::max(earlier_lag_, context_.since(target_->since)) : Millis(0);
}

void FitnessMonitor::note_finished(const Status& outcome) {
  note_started_at_.reset();
  note_failure_ = outcome ? std::nullopt : std::optional(outcome.error().message);
}

void FitnessMonitor::advance() {
  const auto gap = context_.now() - std::exchange(stepped_at_, context_.now());
  if (probing_ && gap > kLongestStepGap) probed_at_ += gap - kLongestStepGap;
  probe();
  time_applying();

  const Fault fault = find_fault();
  if (fault == fitness_.fault) return;
  const Fault previous = std::exchange(fitness_, {fault, explain(fault)}).fault;
  fault_began_ = context_.now() - (is_stall(fault) ? stall_time_ : Millis(0));
  if (fault == Fault::kLoading) return;
  if (!fitness_.fit()) return context_.warn("This node is unfit: {}", fitness_.reason);
  if (previous != Fault::kLoading) context_.info("This node is fit again");
}

void FitnessMonitor::probe() {
  if (probing_) return;
  if (wanted_ticket_ == answered_ticket_ && context_.now() < probed_at_ + kEngineProbeInterval) {
    return;
  }
  probing_ = true;
  probed_at_ = context_.now();
  context_.engine.probe([this, ticket = wanted_ticket_] {
    probing_ = false;
    answered_ticket_ = ticket;
  });
}

void FitnessMonitor::time_applying() {
  const Offset applied = data_.applied();
  if (applied >= log_.committed()) {
    applied_ = target_ = std::nullopt;
    return;
  }
  if (!applied_ || applied_->offset != applied || !data_.usable()) {
    applied_ = {applied, context_.now()};
  }
  if (!target_ || applied >= target_->offset) {
    earlier_lag_ = target_ ? context_.since(target_->since) : Millis(0);
    target_ = {log_.committed(), context_.now()};
  }
}

bool FitnessMonitor::engine_is_silent() const {
  return (probing_ && context_.due(probed_at_ + stall_time_)) || data_.stalled(stall_time_);
}

// A disk's faults come first, since they hold up commits and the others do not.
Fault FitnessMonitor::find_fault() const {
  if (data_.damage()) return Fault::kDataDamaged;
  if (log_.progress().failure) return Fault::kLogFailure;
  if (note_failure_) return Fault::kNoteFailure;
  if ((!data_.changing_log() && log_.stalled(stall_time_)) ||
      (note_started_at_ && context_.due(*note_started_at_ + stall_time_))) {
    return Fault::kDiskStall;
  }
  if (disk_delay_ >= stall_time_) return Fault::kDiskSlow;
  if (!data_.usable()) return Fault::kLoading;
  if (engine_is_silent() || (applied_ && context_.due(applied_->since + stall_time_))) {
    return Fault::kEngineStall;
  }
  return Fault::kNone;
}

// Why data is damaged is left out, as it can quote a key or a value.
std::string FitnessMonitor::explain(Fault fault) const {
  switch (fault) {
    case Fault::kDataDamaged:
      return "its data is unusable until a full sync";
    case Fault::kLogFailure:
      return fmt::format("its log cannot be written ({})", log_.progress().failure.value_or(""));
    case Fault::kNoteFailure:
      return fmt::format("its note cannot be written ({})", note_failure_.value_or(""));
    case Fault::kDiskStall:
      return fmt::format("its disk has not finished a write in {} ms", stall_time_.count());
    case Fault::kDiskSlow:
      return "its disk is much slower than those of its replicas";
    case Fault::kLoading:
      return "it is loading its data";
    case Fault::kEngineStall:
      // An engine that answers has not been given the batches, as the log could not be read.
      return engine_is_silent() || !data_.idle()
                 ? fmt::format("its engine has not answered in {} ms", stall_time_.count())
                 : fmt::format("it has applied nothing of its log in {} ms", stall_time_.count());
    case Fault::kNone:
    case Fault::kUnknown:
      break;
  }
  return {};
}

}  // namespace ebb::replication
