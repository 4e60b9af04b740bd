#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"

namespace ebb {

class Configuration;
struct Settings;

// The server's ties to the operating system: its folder, log file, limits, pid file and supervisor.
class OsProcess {
 public:
  // Call it before starting any thread. Under `daemonize` it returns in a new process.
  static Result<std::unique_ptr<OsProcess>> prepare(Configuration& configuration,
                                                    std::vector<std::string> command_line);

  OsProcess(const Settings& settings, std::vector<std::string> command_line,
            std::string first_folder);
  ~OsProcess();
  OsProcess(const OsProcess&) = delete;
  OsProcess& operator=(const OsProcess&) = delete;

  // Call it once the data folder is locked, so that a second server cannot take the first's file.
  void write_pid_file();
  void remove_pid_file();
  // Sends a line of systemd's notification protocol, if `supervised` asks for it.
  void tell_supervisor(std::string_view state) const;

  // Replaces the program by a new run of itself, under the same process id unless it daemonizes, so
  // that it needs no supervisor. The files are left as a kill leaves them. Any thread may call it.
  [[noreturn]] void restart() const;

 private:
  const Settings& settings_;
  const std::vector<std::string> command_line_;
  const std::string first_folder_;  // which relative paths on the command line are meant from
  std::string pid_file_;
};

}  // namespace ebb
