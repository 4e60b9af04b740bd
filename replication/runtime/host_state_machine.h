#pragma once

#include "replication/api/host.h"
#include "replication/runtime/store_disk.h"

namespace ebb::replication {

// The core's StateMachine, on a Host. The calls that wait for the engine run on a thread of their
// own.
class HostStateMachine final : public StateMachine {
 public:
  HostStateMachine(Stepper& stepper, Host& host, Store& store, StoreDisk& disk)
      : stepper_(stepper), host_(host), store_(store), disk_(disk) {}

  // Ends the thread. No step may run from here on.
  void stop() { worker_.stop(); }

  void load(Then<Result<LoadReport>> then) override;
  void load_installed(Then<Status> then) override;
  void apply(Batches batches, Then<Status> then) override;
  void lead(Epoch epoch, Then<> then) override;
  void stop_leading(Then<Status> then) override;
  void seal(Then<UnixTime> then) override;
  void close_clients() override;

  void log_failed(std::optional<std::string> cause) override;
  void probe(Then<> then) override;
  void interrupt_script() override;
  void restart() override;
  void slow_commit(Millis wait) override;
  void acknowledged() override;
  void barrier_passed(uint64_t ticket, std::optional<UnixTime> primary_time,
                      Offset log_end) override;

 private:
  Stepper& stepper_;
  Host& host_;
  Store& store_;
  StoreDisk& disk_;
  Worker worker_;
};

}  // namespace ebb::replication
