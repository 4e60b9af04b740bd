#include "replication/runtime/host_state_machine.h"

#include <utility>

#include "persistence/common/errors.h"

namespace ebb::replication {

void HostStateMachine::load(Then<Result<LoadReport>> then) {
  const auto work = [this](const std::stop_token& stop) { return store_.load(host_.data(), stop); };
  stepper_.delegate(worker_, work, std::move(then));
}

void HostStateMachine::load_installed(Then<Status> then) {
  const auto work = [this](const auto& stop) { return disk_.load_installed(host_.data(), stop); };
  stepper_.delegate(worker_, work, std::move(then));
}

void HostStateMachine::apply(Batches batches, Then<Status> then) {
  const Offset end = batches.back()->end().offset;
  Completion done = [this, end, then = std::move(then)](const Status& status) {
    stepper_.step([&] {
      if (!status) return then(with_context("the engine could not apply the log", status.error()));
      disk_.note_applied(end);
      then(status);
    });
  };
  stepper_.after_step([this, batches = std::move(batches), done = std::move(done)]() mutable {
    host_.apply(std::move(batches), std::move(done));
  });
}

void HostStateMachine::lead(Epoch epoch, Then<> then) {
  stepper_.delegate(worker_, [this, epoch](const auto&) { host_.lead(epoch); }, std::move(then));
}

void HostStateMachine::stop_leading(Then<Status> then) {
  const auto work = [this](const auto&) -> Status {
    EBB_TRY(host_.stop_leading());
    return {};
  };
  stepper_.delegate(worker_, work, std::move(then));
}

void HostStateMachine::seal(Then<UnixTime> then) {
  stepper_.after_step([this, then = std::move(then)] {
    host_.seal([this, then](UnixTime time) { stepper_.step([&] { then(time); }); });
  });
}

void HostStateMachine::close_clients() {
  stepper_.delegate(worker_, [this](const auto&) { host_.close_clients(); }, [] {});
}

void HostStateMachine::log_failed(std::optional<std::string> cause) {
  stepper_.after_step([this, cause = std::move(cause)] { host_.log_failed(cause); });
}

void HostStateMachine::probe(Then<> then) {
  stepper_.after_step(
      [this, then = std::move(then)] { host_.probe([this, then] { stepper_.step(then); }); });
}

void HostStateMachine::interrupt_script() {
  stepper_.after_step([this] { host_.interrupt_script(); });
}

void HostStateMachine::restart() {
  stepper_.after_step([this] { host_.restart(); });
}

void HostStateMachine::slow_commit(Millis wait) {
  stepper_.after_step([this, wait] { host_.slow_commit(wait); });
}

void HostStateMachine::acknowledged() {
  stepper_.after_step([this] { host_.acknowledged(); });
}

void HostStateMachine::barrier_passed(uint64_t ticket, std::optional<UnixTime> primary_time,
                                      Offset log_end) {
  stepper_.after_step([=, this] { host_.barrier_passed(ticket, primary_time, log_end); });
}

}  // namespace ebb::replication
