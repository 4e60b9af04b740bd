#include "replication/redis/mailbox.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <array>

#include "persistence/common/errors.h"

namespace ebb::replication {
namespace {

constexpr int kLongestWaitMillis = 100;

}  // namespace

// If there is no descriptor to be had, poll ignores it, and news is merely noticed later.
LinkMailbox::LinkMailbox() : bell_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {}

LinkMailbox::~LinkMailbox() {
  if (bell_ >= 0) close(bell_);
}

void LinkMailbox::post(const Message& message) {
  const std::lock_guard lock(mutex_);
  if (const auto* request = std::get_if<Start>(&message)) {
    start_ = *request;
    ring();
  } else if (const auto* progress = std::get_if<Acknowledgement>(&message)) {
    acknowledged_ = *progress;
    ring();
  }
}

void LinkMailbox::hang_up() {
  const std::lock_guard lock(mutex_);
  hung_up_ = true;
  ring();
}

bool LinkMailbox::hung_up() const {
  const std::lock_guard lock(mutex_);
  return hung_up_;
}

std::optional<Start> LinkMailbox::start() const {
  const std::lock_guard lock(mutex_);
  return start_;
}

Acknowledgement LinkMailbox::acknowledged() const {
  const std::lock_guard lock(mutex_);
  return acknowledged_;
}

Result<bool> LinkMailbox::wait(int socket, int16_t events) {
  std::array<pollfd, 2> watched{
      {{.fd = socket, .events = events}, {.fd = bell_, .events = POLLIN}}};
  poll(watched.data(), watched.size(), kLongestWaitMillis);
  const std::lock_guard lock(mutex_);
  if (hung_up_) return cancelled("this node hung up");
  if (eventfd_t rings = 0; watched[1].revents != 0) eventfd_read(bell_, &rings);
  return watched[0].revents != 0;
}

void LinkMailbox::ring() const {
  eventfd_write(bell_, 1);
}

}  // namespace ebb::replication
