#pragma once

#include <memory>

#include "persistence/common/clock.h"
#include "tests/simulation/timeline.h"

namespace ebb::replication {
class Core;
}

namespace ebb::simulation {

// One running process, as its surroundings see it. They hold it weakly, since it may die.
class Actor : public std::enable_shared_from_this<Actor> {
 public:
  Actor(Timeline& timeline, size_t machine) : timeline_(timeline), machine_(machine) {}
  virtual ~Actor() = default;

  size_t machine() const { return machine_; }
  Timeline& timeline() const { return timeline_; }
  virtual replication::Core& core() = 0;
  // What its steady clock shows.
  virtual SteadyTime local_time() const = 0;
  // Runs `input` as a step of the core: at once, or when the process is no longer paused.
  virtual void step(Event input) = 0;

  // Runs `event` after `delay`, if the process still lives.
  template <typename Function>
  void after(Time delay, Function event) {
    timeline_.after(delay, [weak = weak_from_this(), event = std::move(event)]() mutable {
      if (const auto alive = weak.lock()) event();
    });
  }
  template <typename Function>
  void step_after(Time delay, Function input) {
    after(delay, [this, input = std::move(input)]() mutable { step(std::move(input)); });
  }

 private:
  Timeline& timeline_;
  size_t machine_;
};

}  // namespace ebb::simulation
