#include "server/saving/job_queue.h"

#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "server/base/event_loop.h"

namespace ebb {
namespace {

constexpr int kJobNiceness = 5;

}  // namespace

void JobQueue::add(Job job) {
  if (!accepting_) return;
  jobs_.push_back({std::move(job), {}});
  if (jobs_.size() == 1) start_next();
}

void JobQueue::cancel(Kind kind) {
  for (QueuedJob& queued : jobs_) {
    if (queued.job.kind == kind) queued.stop.request_stop();
  }
}

void JobQueue::stop() {
  accepting_.reset();
  if (!idle()) jobs_.front().stop.request_stop();
  thread_ = {};
  jobs_.clear();
}

bool JobQueue::waiting(Kind kind) const {
  return !idle() && std::any_of(jobs_.begin() + 1, jobs_.end(),
                                [&](const QueuedJob& queued) { return queued.job.kind == kind; });
}

Millis JobQueue::running_for() const {
  return std::chrono::floor<Millis>(loop_.clock().steady() - started_);
}

void JobQueue::start_next() {
  started_ = loop_.clock().steady();
  QueuedJob& next = jobs_.front();
  thread_ = std::jthread([this, work = std::move(next.job.work), stop = next.stop.get_token(),
                          accepting = std::weak_ptr(accepting_)] {
    pthread_setname_np(pthread_self(), "ebb-snapshot");
    // When cores are short, the engine goes first. On Linux this affects only the calling thread.
    std::ignore = ::nice(kJobNiceness);
    loop_.post([this, accepting, outcome = work(stop)] {
      if (!accepting.expired()) finish(outcome);
    });
  });
}

void JobQueue::finish(const Status& outcome) {
  const Millis took = running_for();
  const Job finished = std::move(jobs_.front().job);
  jobs_.pop_front();
  if (!idle()) start_next();
  finished.done(outcome, took);
}

}  // namespace ebb
