#pragma once

#include <optional>
#include <utility>

#include "replication/core/coordinator.h"
#include "replication/core/failover/peers.h"
#include "replication/core/failover/record_keeper.h"

namespace ebb::replication {

// What the parts of the failover rules share.
struct GroupParts {
  GroupParts(Parts& parts, GroupOptions group_options, std::optional<Note> note)
      : context(parts.context),
        time(parts.time),
        log(parts.log),
        data(parts.data),
        sender(parts.sender),
        options(std::move(group_options)),
        keeper(context, log, std::move(note)),
        peers(context) {}

  // Requires that there is one.
  const Record& record() const { return *keeper.record(); }
  size_t min_in_sync() const { return static_cast<size_t>(options.min_in_sync); }
  bool is_self(const Process& process) const {
    return process.incarnation == context.self.incarnation;
  }
  // Whether the data is sound and the disk keeps up.
  bool healthy() const { return !data.damage() && !log.stalled(options.stall_time); }

  // The next version of the record, with a new epoch under `primary`, whose log ends at `log_end`.
  Record draft_epoch(const Process& primary, LogPosition log_end) const {
    Record next = keeper.draft();
    next.epoch = {.counter = std::max(next.epoch.counter, log_end.epoch.counter) + 1,
                  .id = context.random()};
    next.primary = primary;
    next.handed_over = false;
    return next;
  }

  Context& context;
  Timekeeper& time;
  LocalLog& log;
  LocalData& data;
  Sender& sender;
  GroupOptions options;
  RecordKeeper keeper;
  Peers peers;
};

}  // namespace ebb::replication
