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
    EBB_TRY(listener_.listen(options));
    listener_.serve(site_.port());
    return {};
  });
  std::future<Status> outcome = task.get_future();
  network_->post(std::move(task));
  return outcome.get();
}

void HttpThread::stop() {
  if (!thread_.joinable()) return;
  network_->stop();
  thread_.join();
  listener_.close();
}

}  // namespace ebb
