#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "replication/core/coordinator.h"
#include "replication/core/failover/peers.h"
#include "replication/core/failover/record_keeper.h"

namespace ebb::replication {

// Why the primary changes, for the group's history.
struct FailoverCause {
  Failover::Kind kind = Failover::Kind::kTakeover;
  std::string text;
  Fault fault = Fault::kNone;
  uint32_t stall_streak = 0;
};

// What the parts of the failover rules share.
struct GroupParts {
  GroupParts(CoreParts& parts, GroupOptions group_options, std::optional<Note> note)
      : context(parts.context),
        time(parts.time),
        log(parts.log),
        data(parts.data),
        sender(parts.sender),
        monitor(parts.monitor),
        options(std::move(group_options)),
        keeper(context, log, monitor, std::move(note)),
        peers(context) {}

  // Requires that there is one.
  const Record& record() const { return *keeper.record(); }
  size_t min_in_sync() const { return static_cast<size_t>(options.min_in_sync); }
  bool is_self(const Process& process) const {
    return process.incarnation == context.self.incarnation;
  }
  const Fitness& fitness() const { return monitor.fitness(); }
  // Whether the engine is in the middle of something long or has much left to apply, so that it
  // could not lead at once. That need not make this node unfit.
  bool engine_busy() const {
    return std::max(monitor.engine_silence(), monitor.apply_lag()) > record().timeout / 4;
  }

  // Why this node cannot change the record, if it cannot.
  std::optional<FailoverObstacle> etcd_obstacle() const;
  bool etcd_usable() const;
  // Whether the sender of `report` is known to use this node's etcd, and not a copy of it.
  bool shares_etcd(const Report& report) const;
  // How many other nodes are up, would store for a new primary, and pass `counts`.
  size_t count_followers(const std::function<bool(const Report&)>& counts) const;

  // The next version of the record, with a new epoch under `primary`, whose log ends at `log_end`.
  Record draft_epoch(const Process& primary, LogPosition log_end, const FailoverCause& cause) const;
  // Adds the change from `previous` to the epoch of `next` to the history in `next`.
  void note_failover(Record& next, const Address& previous, const FailoverCause& cause) const;

  Context& context;
  Timekeeper& time;
  LocalLog& log;
  LocalData& data;
  Sender& sender;
  FitnessMonitor& monitor;
  GroupOptions options;
  RecordKeeper keeper;
  Peers peers;
  uint64_t removals = 0;
};

}  // namespace ebb::replication
