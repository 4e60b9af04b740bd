#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "tests/simulation/oracle.h"

namespace ebb::simulation {

// A key with a deadline. Each is written once.
struct TimedKey {
  size_t id;
  UnixTime deadline;
};
using TimedKeys = std::shared_ptr<const std::vector<TimedKey>>;

// Owns the machines' wall clocks and makes them go wrong. It knows the keys with deadlines at each
// position of the log, and checks the promises about time.
class TimeOracle {
 public:
  struct Data {
    TimedKeys keys = std::make_shared<const std::vector<TimedKey>>();
    UnixTime time;  // of the last batch that an engine sealed
  };

  TimeOracle(Timeline& timeline, const Oracle& oracle, size_t machines);
  // For a second group that starts from a copy of the data, with clocks that are right.
  TimeOracle(const TimeOracle& original, const Oracle& oracle, size_t machines);

  PreciseTime wall(size_t machine) const { return true_time() + errors_[machine]; }
  uint64_t jumps() const { return jumps_; }
  // No clock jumps from here on, and a majority is right. One may stay wrong.
  void heal();
  void set_error(size_t machine, Time error) { errors_[machine] = error; }

  void record(LogPosition position, Data data) { data_[position] = std::move(data); }
  Data at(LogPosition position) const;
  size_t new_key();

  // No key comes back: a read that began at `began` shows no key that was reported gone by then.
  void show(size_t key, Time began) const;
  void report_gone(size_t key);

  // One wrong clock makes no key early or late: a primary's time stays close to the true time.
  void check_log_time(PreciseTime time);
  // Whether `time` would break that promise.
  bool breaks_promise(PreciseTime time) const;
  // Lifts that promise, for a group that had to start its time without a majority.
  void excuse() { promises_time_ = false; }
  // Whether a primary has had the right time since `heal`.
  bool is_corrected() const { return corrected_; }

 private:
  PreciseTime true_time() const;
  Time draw_error();
  void jump();

  Timeline& timeline_;
  const Oracle& oracle_;
  std::vector<Time> errors_;
  std::optional<size_t> odd_machine_;  // if only one clock goes wrong
  bool promises_time_ = true;
  bool healed_ = false;
  bool corrected_ = false;
  uint64_t jumps_ = 0;
  std::map<LogPosition, Data> data_{{LogPosition{}, Data{}}};
  std::vector<Time> gone_at_;  // by key
};

}  // namespace ebb::simulation
