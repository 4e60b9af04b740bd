#include "server/app/process.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <utility>

#include "persistence/common/logging.h"
#include "server/config/configuration.h"

namespace ebb {
namespace {

// This many descriptors are kept from clients, for files, listeners and gRPC.
constexpr rlim_t kReservedDescriptors = 64;

LogLevel log_level_for(Verbosity verbosity) {
  switch (verbosity) {
    case Verbosity::kDebug:
    case Verbosity::kVerbose:
      return LogLevel::kDebug;
    case Verbosity::kNotice:
      return LogLevel::kInfo;
    case Verbosity::kWarning:
      return LogLevel::kWarning;
    case Verbosity::kNothing:
      break;
  }
  return LogLevel::kNothing;
}

const char* supervisor_socket(const Settings& settings) {
  const bool wanted =
      settings.supervised == Supervision::kSystemd || settings.supervised == Supervision::kAuto;
  return wanted ? std::getenv("NOTIFY_SOCKET") : nullptr;
}

// Returns how many clients the process can have.
rlim_t raise_descriptor_limit() {
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit raised{limit.rlim_max, limit.rlim_max};
  if (::setrlimit(RLIMIT_NOFILE, &raised) == 0) limit = raised;
  return std::max(limit.rlim_cur, kReservedDescriptors + 1) - kReservedDescriptors;
}

void fit_clients_to_descriptors(Configuration& configuration) {
  const rlim_t most = raise_descriptor_limit();
  if (configuration.settings().maxclients > most) {
    log_warning("Lowering maxclients to {}, which is all that 'ulimit -n' leaves room for", most);
    const std::string value = std::to_string(most);
    const Configuration::Assignment lowered[] = {{"maxclients", value}};
    std::ignore = configuration.set(lowered);
  }
  configuration.observe({"maxclients"}, [&configuration, most]() -> Status {
    if (configuration.settings().maxclients <= most) return {};
    return failure(
        "The operating system is not able to handle the specified number of clients, try with {}",
        most);
  });
}

}  // namespace

Result<std::unique_ptr<OsProcess>> OsProcess::prepare(Configuration& configuration,
                                                      std::vector<std::string> command_line) {
  std::error_code no_folder;
  std::string first_folder = std::filesystem::current_path(no_folder);
  const Settings& settings = configuration.settings();
  if (::chdir(settings.dir.c_str()) != 0) {
    return failure("cannot enter the data folder {}: {}", settings.dir, std::strerror(errno));
  }
  EBB_TRY(set_log_file(settings.logfile));
  const auto follow_log_level = [&settings] {
    set_log_level(log_level_for(settings.loglevel));
    return Status();
  };
  EBB_TRY(follow_log_level());
  configuration.observe({"loglevel"}, follow_log_level);

  // These signals are ignored, so that a closed pipe or an oversized file fails the call and does
  // not end the process.
  for (const int number : {SIGPIPE, SIGXFSZ, SIGHUP}) std::signal(number, SIG_IGN);
  if (settings.daemonize && supervisor_socket(settings) == nullptr && ::daemon(1, 0) != 0) {
    return failure("cannot go into the background: {}", std::strerror(errno));
  }
  fit_clients_to_descriptors(configuration);
  return std::make_unique<OsProcess>(settings, std::move(command_line), std::move(first_folder));
}

OsProcess::OsProcess(const Settings& settings, std::vector<std::string> command_line,
                     std::string first_folder)
    : settings_(settings),
      command_line_(std::move(command_line)),
      first_folder_(std::move(first_folder)) {}

void OsProcess::restart() const {
  std::vector<std::string> words = command_line_;
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);

  // The new run must not inherit the ports, the clients, the folder's lock or a signal mask.
  sigset_t none;
  sigemptyset(&none);
  pthread_sigmask(SIG_SETMASK, &none, nullptr);
  std::error_code error;
  for (const auto& open : std::filesystem::directory_iterator("/proc/self/fd", error)) {
    const int descriptor = std::stoi(open.path().filename());
    if (descriptor > STDERR_FILENO) ::fcntl(descriptor, F_SETFD, FD_CLOEXEC);
  }
  if (!error && ::chdir(first_folder_.c_str()) == 0) {
    // The path gives the process its name, but the file there may have been replaced since.
    ::execv(std::filesystem::read_symlink("/proc/self/exe", error).c_str(), arguments.data());
    ::execv("/proc/self/exe", arguments.data());
  }
  log_error("Exiting, as the program cannot be started anew: {}", std::strerror(errno));
  std::_Exit(1);
}

OsProcess::~OsProcess() {
  remove_pid_file();
}

void OsProcess::write_pid_file() {
  if (settings_.pidfile.empty()) return;
  std::ofstream file(settings_.pidfile);
  if (file << ::getpid() << '\n' << std::flush) {
    pid_file_ = settings_.pidfile;
  } else {
    log_warning("Cannot write the pid file {}: {}", settings_.pidfile, std::strerror(errno));
  }
}

void OsProcess::remove_pid_file() {
  if (!pid_file_.empty()) ::unlink(pid_file_.c_str());
  pid_file_.clear();
}

void OsProcess::tell_supervisor(std::string_view state) const {
  const char* const path = supervisor_socket(settings_);
  sockaddr_un address{.sun_family = AF_UNIX};
  const size_t length = path != nullptr ? std::strlen(path) : 0;
  if (length == 0 || length >= sizeof address.sun_path) return;
  std::copy_n(path, length, address.sun_path);
  if (path[0] == '@') address.sun_path[0] = '\0';  // the abstract namespace

  const int descriptor = ::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + length);
  if (::sendto(descriptor, state.data(), state.size(), 0, reinterpret_cast<sockaddr*>(&address),
               size) < 0) {
    log_warning("Cannot reach the supervisor at {}: {}", path, std::strerror(errno));
  }
  ::close(descriptor);
}

}  // namespace ebb
