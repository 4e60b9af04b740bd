#pragma once

#include <absl/functional/function_ref.h>

#include <functional>
#include <type_traits>
#include <utility>

#include "replication/runtime/worker.h"

namespace ebb::replication {

// How the runtime's threads enter the core, which runs one step at a time.
class Stepper {
 public:
  virtual ~Stepper() = default;
  // Runs `input` as one step, on the calling thread, unless the node has stopped.
  virtual void step(absl::FunctionRef<void()> input) = 0;
  // From within a step: runs `action` at its end, once the gate is published.
  virtual void after_step(std::function<void()> action) = 0;

  // From within a step: runs `work` on `worker`, then gives `then` its outcome in a later step.
  template <typename Work, typename Callback>
  void delegate(Worker& worker, Work work, Callback then) {
    Worker::Task task = [this, work = std::move(work),
                         then = std::move(then)](const std::stop_token& stop) mutable {
      if constexpr (std::is_void_v<decltype(work(stop))>) {
        work(stop);
        step(then);
      } else {
        auto outcome = work(stop);
        step([&] { then(std::move(outcome)); });
      }
    };
    after_step([&worker, task = std::move(task)]() mutable { worker.post(std::move(task)); });
  }
};

}  // namespace ebb::replication
