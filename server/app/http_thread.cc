#include "server/app/http_thread.h"

#include <future>
#include <utility>

namespace ebb {

HttpThread::HttpThread(const Services& services)
    : network_(Network::create(services.loop.clock())),
      site_(*network_, services),
      thread_([this] { network_->run(); }) {}

Status HttpThread::listen(const ListenOptions& options) {
  if (!thread_.joinable()) return failure("the server is stopping");
  std::packaged_task<Status()> task([&]() -> Status {
    // The old listener must go first, as the two may share an address.
    const bool was_listening = std::exchange(listener_, nullptr) != nullptr;
    Status listening = open(options);
    if (!listening && was_listening) EBB_TRY(open(options_));
    return listening;
  });
  std::future<Status> outcome = task.get_future();
  network_->post(std::move(task));
  return outcome.get();
}

Status HttpThread::open(ListenOptions options) {
  listener_ = EBB_TRY(network_->listen(options));
  listener_->serve(site_.port());
  options_ = std::move(options);
  return {};
}

void HttpThread::stop() {
  if (!thread_.joinable()) return;
  network_->stop();
  thread_.join();
  listener_.reset();
}

}  // namespace ebb
