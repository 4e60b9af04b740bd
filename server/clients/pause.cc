#include "server/clients/pause.h"

#include <algorithm>

#include "server/clients/waits.h"

namespace ebb {

Pause::Pause(EventLoop& loop, Waits& waits)
    : loop_(loop), waits_(waits), timer_(loop, [this] { unpause(); }) {}

void Pause::pause(Scope scope, Millis duration) {
  const SteadyTime end =
      loop_.clock().steady() + std::min<Millis>(duration, std::chrono::years(100));
  if (!timer_.running() || end > end_) {
    end_ = end;
    timer_.start(duration);
  }
  scope_ = std::max(scope_, scope);
}

void Pause::unpause() {
  timer_.cancel();
  scope_ = Scope::kNothing;
  waits_.retry_parked();
}

std::shared_ptr<void> Pause::hold_writes() {
  ++holds_;
  return {this, [this](void* /*self*/) {
            if (--holds_ == 0) waits_.retry_parked();
          }};
}

}  // namespace ebb
