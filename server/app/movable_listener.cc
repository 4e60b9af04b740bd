#include "server/app/movable_listener.h"

#include <utility>

namespace ebb {

Status MovableListener::listen(ListenOptions options) {
  if (closed_) return failure("the server is stopping");
  // The old listener must go first, as the two may share an address.
  const bool was_listening = std::exchange(listener_, nullptr) != nullptr;
  Status listening = open(std::move(options));
  if (!listening && was_listening) EBB_TRY(open(options_));
  return listening;
}

Status MovableListener::open(ListenOptions options) {
  listener_ = EBB_TRY(network_.listen(options));
  options_ = std::move(options);
  if (sessions_ != nullptr) listener_->serve(*sessions_);
  return {};
}

void MovableListener::serve(SessionFactory& sessions) {
  if (sessions_ != nullptr) return;
  sessions_ = &sessions;
  if (listener_) listener_->serve(sessions);
}

void MovableListener::close() {
  closed_ = true;
  listener_.reset();
}

}  // namespace ebb
