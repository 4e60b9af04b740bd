#include "server/stats/stats.h"

#include <fmt/core.h>

#include <utility>

#include "server/base/random.h"

namespace ebb {
namespace {

// A client can choose an error's text, through a script, so the table needs a bound.
constexpr size_t kMaxErrorPrefixes = 128;
constexpr size_t kMaxErrorPrefixLength = 32;

}  // namespace

void Rate::sample(SteadyTime now, uint64_t total) {
  samples_[taken_++ % samples_.size()] = {now, total};
}

double Rate::per_second() const {
  if (taken_ < 2) {
    return 0;
  }
  const Sample& newest = samples_[(taken_ - 1) % samples_.size()];
  const Sample& oldest = samples_[taken_ < samples_.size() ? 0 : taken_ % samples_.size()];
  const double seconds = std::chrono::duration<double>(newest.time - oldest.time).count();
  return seconds > 0 ? static_cast<double>(newest.total - oldest.total) / seconds : 0;
}

void Stats::begin_run(Random& random, SteadyTime now, size_t command_count) {
  run = {fmt::format("{:016x}{:016x}{:08x}", random.next(), random.next(), random.next() >> 32),
         now};
  commands.resize(command_count);
}

void Stats::count_error(std::string_view message) {
  ++total_error_replies;
  std::string_view prefix = message.substr(0, message.find(' '));
  if (prefix.size() > kMaxErrorPrefixLength) {
    prefix = "ERR";
  }
  if (const auto known = errors_by_prefix.find(prefix); known != errors_by_prefix.end()) {
    ++known->second;
  } else if (errors_by_prefix.size() < kMaxErrorPrefixes) {
    errors_by_prefix.emplace(prefix, 1);
  }
}

void Stats::sample(SteadyTime now) {
  command_rate.sample(now, total_commands_processed);
  input_rate.sample(now, total_net_input_bytes + total_net_repl_input_bytes);
  output_rate.sample(now, total_net_output_bytes + total_net_repl_output_bytes);
  repl_input_rate.sample(now, total_net_repl_input_bytes);
  repl_output_rate.sample(now, total_net_repl_output_bytes);
}

void Stats::reset() {
  for (CommandStats& command : commands) {
    command = {};
  }
  *this = Stats{.run = std::move(run), .commands = std::move(commands)};
}

}  // namespace ebb
