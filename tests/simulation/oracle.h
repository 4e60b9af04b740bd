#pragma once

#include <map>
#include <string_view>
#include <vector>

#include "persistence/log/batch.h"
#include "tests/simulation/timeline.h"

namespace ebb::simulation {

// Knows every batch that was ever written, and all that clients were told. Batches form a tree, and
// a node's data is named by its position in that tree. A write's first byte is its key.
class Oracle {
 public:
  explicit Oracle(const Timeline& timeline) : timeline_(timeline) {}

  // For a second group that starts from a copy of this one's data, and whose clients are new.
  Oracle fork() const {
    Oracle copy = *this;
    copy.shown_ = {Shown{}};
    return copy;
  }

  // Logs agree: whoever holds a batch holds the same one, after the same predecessor.
  void check_succession(LogPosition predecessor, const BatchPtr& batch);

  // Committed writes survive, and no client sees any other: all that is ever shown lies on one
  // line.
  void show(LogPosition state, std::string_view how);
  // Nothing stale is served: `state` has all that had been shown when the read began.
  void show_fresh(LogPosition state, LogPosition shown_before, std::string_view how);
  // The same for a read of one key, which shows only the last write to that key.
  void show_key(LogPosition state, char key, LogPosition shown_before);

  // The last write that any client has learned of, by now or by `time`.
  LogPosition shown() const { return shown_.back().position; }
  LogPosition shown_by(Time time) const;
  LogPosition predecessor(LogPosition state) const { return batches_.at(state).predecessor; }
  bool holds(LogPosition state, LogPosition write) const;

 private:
  struct Written {
    BatchPtr batch;
    LogPosition predecessor;
    LogPosition last_write;  // as opposed to a batch that opens an epoch
  };
  struct Shown {
    Time time;
    LogPosition position;
  };

  LogPosition last_write(LogPosition state) const;
  void check_fresh(LogPosition state, LogPosition shown_before, std::string_view how) const;

  const Timeline& timeline_;
  std::map<LogPosition, Written> batches_;  // by their ends
  std::map<Epoch, LogPosition> epoch_roots_;
  std::map<Epoch, LogPosition> epoch_ends_;
  std::vector<Shown> shown_{Shown{}};
};

}  // namespace ebb::simulation
