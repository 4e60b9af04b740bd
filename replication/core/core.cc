#include "replication/core/core.h"

#include <algorithm>
#include <utility>

#include "replication/core/failover/group.h"
#include "replication/core/manual_coordinator.h"

namespace ebb::replication {
namespace {

constexpr Millis kLongestStepInterval{100};

std::unique_ptr<Coordinator> make_coordinator(CoreParts& parts, const NodeOptions& options,
                                              std::optional<Note> note) {
  if (!note || note->incarnation == 0 || note->foreign) parts.time.distrust_files();
  if (options.group) return std::make_unique<GroupCoordinator>(parts, options, std::move(note));
  return std::make_unique<ManualCoordinator>(parts, options.replica_of, std::move(note));
}

}  // namespace

Core::Core(World world, const NodeOptions& options, std::optional<Note> note, uint64_t seed)
    : parts_(world, options, seed),
      coordinator_(make_coordinator(parts_, options, std::move(note))),
      in_group_(options.group.has_value()) {}

SteadyTime Core::end_step() {
  auto& [context, time, log, data, sender, receiver, monitor] = parts_;
  if (data.loaded()) {
    if (!data.changing_log()) log.refresh();
    monitor.advance();
    coordinator_->advance();
    data.writing() ? commit_timer_.committed(log.committed()) : commit_timer_.abandon();
    receiver.advance();
    // Outside a group the primary has already gathered the batches into runs.
    data.advance(/*awaited=*/!in_group_ || receiver.barriers().waiting());
    time.advance(data.writing(), std::ranges::all_of(sender.feeds(), &Feed::steps_back));
    if (!sender.feeds().empty()) {
      FeedPolicy policy = coordinator_->feed_policy();
      policy.urgent |= watching_acknowledgements_;
      policy.time = time.time_for_replicas();
      sender.advance(policy);
    }
    // An AOF keeps what has not been applied, since its base is a snapshot of what has.
    const bool engine_needs_backlog =
        data.applied() < log.end() && !data.damage() && !context.disk.first_offset();
    log.trim(std::min(sender.needed(), engine_needs_backlog ? data.applied() : log.end()));
    if (watching_acknowledgements_) report_acknowledgements();
  } else {
    receiver.barriers().advance(std::nullopt, {});
  }
  return std::min(context.next_step(), context.now() + kLongestStepInterval);
}

void Core::append(BatchPtr batch) {
  commit_timer_.appended(batch->end().offset);
  parts_.log.append(std::move(batch));
}

void Core::report_acknowledgements() {
  uint64_t sum = parts_.log.progress().synced.bytes;
  for (const auto& feed : parts_.sender.feeds()) {
    sum += feed->acknowledged().stored.bytes + feed->acknowledged().synced.bytes;
  }
  if (std::exchange(acknowledged_sum_, sum) != sum) parts_.context.engine.acknowledged();
}

void Core::receive(LinkId link, Message message) {
  if (parts_.receiver.receive(link, message) || parts_.sender.receive(link, message)) return;
  const auto* hello = std::get_if<Hello>(&message);
  if (!hello) return coordinator_->receive(link, message);
  if (const Status admitted = coordinator_->admit(*hello)) {
    parts_.sender.welcome(link, *hello);
  } else {
    parts_.context.network.send(link, Refusal{admitted.error().message});
  }
}

void Core::link_closed(LinkId link, const std::string& cause) {
  parts_.receiver.link_closed(link, cause);
  parts_.sender.link_closed(link);
  coordinator_->link_closed(link);
}

uint64_t Core::request_barrier() {
  return parts_.receiver.barriers().request(coordinator_->barrier_patience());
}

bool Core::has_enough_replicas() const {
  const Context& context = parts_.context;
  const Tuning& tuning = context.tuning;
  if (tuning.min_replicas_to_write == 0 || tuning.min_replicas_max_lag == Millis(0)) return true;
  return std::ranges::count_if(parts_.sender.feeds(), [&](const auto& feed) {
           return feed->online() && context.since(feed->heard_at()) <= tuning.min_replicas_max_lag;
         }) >= tuning.min_replicas_to_write;
}

Acknowledgements Core::acknowledgements(Offset offset) const {
  Acknowledgements counts{.locally_synced = parts_.log.progress().synced >= offset};
  for (const auto& feed : parts_.sender.feeds()) {
    if (!feed->online()) continue;
    const Acknowledgement& acknowledged = feed->acknowledged();
    counts.replicas_written += acknowledged.taken >= offset;
    // A replica without an AOF has synced nothing, not even the empty log.
    counts.replicas_synced += acknowledged.synced >= std::max(offset, Offset{1});
  }
  return counts;
}

NodeStatus Core::status(SteadyTime now, PreciseTime wall) {
  begin_step(now, wall);
  const auto& [context, time, log, data, sender, receiver, monitor] = parts_;
  const std::vector<EpochStart>& epochs = log.history().epochs();
  NodeStatus status{.epoch = log.history().end().epoch,
                    .previous_epoch = epochs.size() < 2 ? Epoch{} : epochs[epochs.size() - 2].epoch,
                    .epoch_start = epochs.empty() ? Offset{} : epochs.back().offset,
                    .log_end = log.end(),
                    .committed = log.committed(),
                    .backlog_start = log.backlog().start(),
                    .backlog_bytes = log.backlog().bytes(),
                    .full_syncs = sender.counters().full_syncs,
                    .resumes = sender.counters().resumes,
                    .failed_resumes = sender.counters().failed_resumes,
                    .bytes_sent = sender.counters().bytes};
  status.fitness = monitor.fitness();
  status.commit_waits = commit_timer_.waits();
  if (data.damage()) status.problem = "the data is unusable until a full sync: " + *data.damage();
  if (receiver.conflict()) status.problem = "not following the primary: " + *receiver.conflict();
  for (const auto& feed : sender.feeds()) status.replicas.push_back(feed->status());
  status.clock = time.status();
  receiver.describe(status);
  coordinator_->describe(status);
  return status;
}

}  // namespace ebb::replication
