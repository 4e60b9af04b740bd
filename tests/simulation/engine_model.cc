#include "tests/simulation/engine_model.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "replication/core/core.h"

namespace ebb::simulation {

using namespace std::chrono_literals;

namespace {

// Keys are letters. Every second one shares a slot of UncommittedKeys, so that collisions occur.
constexpr uint64_t kModelKeys = 6;

char model_key(uint64_t number) {
  return static_cast<char>('a' + number % kModelKeys);
}

uint64_t model_hash(char key) {
  const auto number = static_cast<uint64_t>(key - 'a');
  return (number * 0x110000) + (number % 2);
}

}  // namespace

void EngineModel::in_order(std::function<void()> work) {
  tasks_.push_back(std::move(work));
  run_tasks();
}

void EngineModel::run_tasks() {
  if (tasks_.empty() || stalled() || std::exchange(running_tasks_, true)) return;
  actor_.step_after(actor_.timeline().between(10us, 2ms), [this] {
    running_tasks_ = false;
    if (stalled()) return;
    const std::function<void()> work = std::move(tasks_.front());
    tasks_.pop_front();
    work();
    run_tasks();
  });
}

void EngineModel::stall(Time duration, Stall kind) {
  if (stalled()) return;
  stall_ = kind == Stall::kWritingScript && !leading() ? Stall::kScript : kind;
  busy_until_ = actor_.timeline().now() + duration;
  actor_.after(duration, [this] { run_tasks(); });
}

void EngineModel::interrupt_script() {
  if (!stalled() || stall_ == Stall::kCommand) return;
  busy_until_ = actor_.timeline().now();
  // Half a script's writes leave the data at no position of the log.
  if (stall_ == Stall::kWritingScript) state_.reset();
  run_tasks();
}

void EngineModel::append(std::string payload) {
  auto batch =
      std::make_shared<const Batch>(*epoch_, state_->offset, expiry_.now(), std::move(payload));
  oracle_.check_succession(std::exchange(*state_, batch->end()), batch);
  expiry_.sealed(*state_);
  actor_.core().append(std::move(batch));
  uncommitted_.seal(state_->offset);
}

void EngineModel::write() {
  if (failed_) return;
  const uint64_t size = 50 + actor_.timeline().below(50);
  uncommitted_.change(0, model_hash(model_key(size)));
  append(std::string(size, model_key(size)));
  held_.push_back({*state_, oracle_.shown(), /*write=*/true});
}

void EngineModel::read_as_primary() {
  held_.push_back({*state_, oracle_.shown(), /*write=*/false});

  const char key = model_key(reads_++);
  uncommitted_.begin_command();
  uncommitted_.look_up(0, model_hash(key));
  key_reads_.push_back(
      {*state_, oracle_.shown(), key, std::min(uncommitted_.dependency(), state_->offset)});
}

void EngineModel::release_key_reads(Offset committed) {
  uncommitted_.commit(committed);
  std::erase_if(key_reads_, [&](const KeyRead& read) {
    if (read.awaits > committed) return false;
    oracle_.show_key(read.state, read.key, read.shown_before);
    return true;
  });
}

void EngineModel::start_strong_read() {
  strong_reads_.push_back({actor_.core().request_barrier(), oracle_.shown()});
}

void EngineModel::barrier_passed(uint64_t ticket, std::optional<UnixTime> primary_time,
                                 Offset /*log_end*/) {
  for (StrongRead& read : strong_reads_) read.passed |= primary_time && read.ticket <= ticket;
  std::erase_if(strong_reads_,
                [&](const StrongRead& read) { return read.ticket <= ticket && !read.passed; });
}

void EngineModel::settle(replication::Access access) {
  const replication::Core& core = actor_.core();
  for (; !held_.empty() && core.writing() && held_.front().state.offset <= core.committed();
       held_.pop_front()) {
    const HeldReply& reply = held_.front();
    oracle_.show_fresh(reply.state, reply.shown_before,
                       reply.write ? "the reply to a write" : "a read on a primary");
    writes_acknowledged_ += reply.write;
  }
  if (core.writing()) {
    expiry_.release(core.committed());
    release_key_reads(core.committed());
  }
  if (access != replication::Access::kServe || !state_ || leading()) return;
  if (std::exchange(last_shown_, *state_) != *state_) oracle_.show(*state_, "a read on a replica");
  for (; !strong_reads_.empty() && strong_reads_.front().passed; strong_reads_.pop_front()) {
    oracle_.show_fresh(*state_, strong_reads_.front().shown_before, "a strong read");
    ++strong_reads_answered_;
  }
}

void EngineModel::load(Then<Result<LoadReport>> then) {
  in_order([this, then] {
    state_.reset();
    disk_.when_free([this, then] {
      LoadReport report = disk_.load();
      report.time = expiry_.loaded(report.history.end());
      // A crash may come between opening the files and the end of the load.
      actor_.step_after(actor_.timeline().between(100us, longest_load_), [this, then, report] {
        state_ = report.history.end();
        then(report);
      });
    });
  });
}

void EngineModel::load_installed(Then<Status> then) {
  in_order([this, then] {
    state_.reset();
    actor_.step_after(actor_.timeline().between(100us, longest_load_), [this, then] {
      state_ = disk_.installed();
      expiry_.loaded(*state_);
      then({});
    });
  });
}

void EngineModel::apply(replication::Batches batches, Then<Status> then) {
  in_order([this, batches = std::move(batches), then] {
    require(state_ && !leading(), "batches are applied to an engine that cannot take them");
    for (const BatchPtr& batch : batches) {
      expiry_.applied(*batch, *state_);
      oracle_.check_succession(std::exchange(*state_, batch->end()), batch);
    }
    oracle_.show(*state_, "a notification on a replica");
    then({});
  });
}

void EngineModel::lead(Epoch epoch, Then<> then) {
  in_order([this, epoch, then] {
    epoch_ = epoch;
    expiry_.lead(*state_);
    strong_reads_.clear();
    uncommitted_.restart(state_->offset);
    append(std::string(kEpochOpeningPayload));
    then();
  });
}

void EngineModel::stop_leading(Then<Status> then) {
  in_order([this, then] {
    epoch_.reset();
    expiry_.stop_leading();
    held_.clear();
    key_reads_.clear();
    then(state_ ? Status() : failure("a script was ended halfway"));
  });
}

void EngineModel::seal(Then<UnixTime> then) {
  in_order([then] { then(UnixTime()); });
}

void EngineModel::close_clients() {
  in_order([this] {
    held_.clear();
    key_reads_.clear();
  });
}

}  // namespace ebb::simulation
