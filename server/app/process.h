#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "persistence/base/result.h"

namespace ebb {

class Configuration;
struct Settings;

// What the server owes the operating system: its folder, log file, limits, pid file and supervisor.
class Process {
 public:
  // Call it before starting any thread. Under `daemonize` it returns in a new process.
  static Result<std::unique_ptr<Process>> prepare(Configuration& configuration);

  explicit Process(const Settings& settings) : settings_(settings) {}
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  // Call it once the data folder is locked, so that a second server cannot take the first's file.
  void write_pid_file();
  void remove_pid_file();
  // Sends a line of systemd's notification protocol, if `supervised` asks for it.
  void tell_supervisor(std::string_view state) const;

 private:
  const Settings& settings_;
  std::string pid_file_;
};

}  // namespace ebb
