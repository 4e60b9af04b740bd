#include "tests/unit/replication/etcd/etcd_member.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <random>
#include <stdexcept>

#include "persistence/common/check.h"

namespace ebb::replication::etcd {
namespace {

std::string peer_program(const std::string& name) {
  const char* folder = std::getenv("EBB_PEERS");
  const auto path = std::filesystem::path(folder != nullptr ? folder : "build/peers/bin") / name;
  if (!exists(path)) {
    throw std::runtime_error(path.string() + " is missing: run tests/run, or set EBB_PEERS");
  }
  return path;
}

// The child dies with the calling thread, so a test that crashes leaves nothing behind.
pid_t spawn(std::vector<std::string> words, const std::filesystem::path& output) {
  std::vector<char*> pointers(words.size() + 1);
  for (size_t i = 0; i < words.size(); ++i) pointers[i] = words[i].data();
  const int file = ::open(output.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
  EBB_CHECK(file >= 0);
  // Unlike fork, _Fork runs none of the handlers that gRPC installs.
  const pid_t child = ::_Fork();
  if (child == 0) {
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    ::dup2(file, STDOUT_FILENO);
    ::dup2(file, STDERR_FILENO);
    ::execv(pointers[0], pointers.data());
    ::_exit(127);
  }
  EBB_CHECK(child > 0);
  ::close(file);
  return child;
}

template <typename SocketAddress>
bool try_bind(int socket, const SocketAddress& address) {
  return ::bind(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

}  // namespace

// The range is below those of the Python tests and of outgoing connections. A name in the abstract
// socket namespace is the lock.
ReservedPort::ReservedPort() {
  for (std::random_device random;; ::close(claim_)) {
    number_ = std::uniform_int_distribution<uint16_t>(8000, 9999)(random);
    sockaddr_un name{.sun_family = AF_UNIX};
    fmt::format_to(name.sun_path + 1, "ebb-test-port-{}", number_);
    claim_ = ::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const int probe = ::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const bool is_free = try_bind(claim_, name) &&
                         try_bind(probe, sockaddr_in{.sin_family = AF_INET,
                                                     .sin_port = htons(number_),
                                                     .sin_addr = {htonl(INADDR_LOOPBACK)}});
    ::close(probe);
    if (is_free) return;
  }
}

ReservedPort::~ReservedPort() {
  ::close(claim_);
}

std::string ReservedPort::address() const {
  return fmt::format("127.0.0.1:{}", number_);
}

std::vector<std::unique_ptr<EtcdMember>> EtcdMember::start_cluster(int size) {
  std::vector<std::unique_ptr<EtcdMember>> members;
  std::string cluster;
  for (int i = 0; i < size; ++i) {
    const auto& member = members.emplace_back(std::make_unique<EtcdMember>(fmt::format("m{}", i)));
    cluster += fmt::format("{}{}=http://{}", i > 0 ? "," : "", member->name_,
                           member->peer_port_.address());
  }
  for (const auto& member : members) {
    member->cluster_ = cluster;
    member->launch();
  }
  for (const auto& member : members) member->wait_until_healthy();
  return members;
}

EtcdMember::EtcdMember(std::string name)
    : name_(std::move(name)), cluster_(fmt::format("{}=http://{}", name_, peer_port_.address())) {
  std::string pattern = std::filesystem::temp_directory_path() / "ebb-etcd-XXXXXX";
  EBB_CHECK(::mkdtemp(pattern.data()) != nullptr);
  folder_ = pattern;
}

EtcdMember::~EtcdMember() {
  kill();
  std::error_code ignored;
  remove_all(folder_, ignored);
}

void EtcdMember::start(const std::vector<std::string>& flags) {
  launch(flags);
  wait_until_healthy();
}

void EtcdMember::kill() {
  if (process_ == 0) return;
  ::kill(process_, SIGKILL);
  ::waitpid(process_, nullptr, 0);
  process_ = 0;
}

void EtcdMember::freeze() {
  EBB_CHECK(process_ != 0);
  ::kill(process_, SIGSTOP);
  ::waitpid(process_, nullptr, WUNTRACED);
}

void EtcdMember::thaw() {
  EBB_CHECK(process_ != 0);
  ::kill(process_, SIGCONT);
}

bool EtcdMember::is_leader() const {
  // "Is leader" is the only column that is true for a healthy voter.
  return control({"endpoint", "status"}).contains(", true,");
}

std::string EtcdMember::control(const std::vector<std::string>& arguments) const {
  EXPECT_TRUE(try_control(arguments)) << control_output();
  return control_output();
}

void EtcdMember::save_backup() const {
  control({"snapshot", "save", folder_ / "backup"});
}

void EtcdMember::restore_backup() const {
  wipe();
  std::vector<std::string> arguments = identity_flags();
  arguments.insert(arguments.begin(), {"snapshot", "restore", folder_ / "backup"});
  control(arguments);
}

void EtcdMember::wipe() const {
  remove_all(folder_ / "data");
}

void EtcdMember::launch(const std::vector<std::string>& flags) {
  EBB_CHECK(process_ == 0);
  // A lone member would only wait out its election timeout; several must not trip over it.
  const int election_millis = cluster_.contains(',') ? 500 : 50;
  std::vector<std::string> words = identity_flags();
  words.insert(words.begin(), {peer_program("etcd"), "--listen-client-urls=http://" + endpoint(),
                               "--advertise-client-urls=http://" + endpoint(),
                               "--listen-peer-urls=http://" + peer_port_.address(),
                               fmt::format("--election-timeout={}", election_millis),
                               fmt::format("--heartbeat-interval={}", election_millis / 10)});
  words.insert(words.end(), flags.begin(), flags.end());
  process_ = spawn(std::move(words), folder_ / "log");
}

void EtcdMember::wait_until_healthy() const {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(30);
  while (!try_control({"endpoint", "health", "--command-timeout=200ms"})) {
    if (std::chrono::steady_clock::now() > deadline) throw std::runtime_error(control_output());
  }
}

std::vector<std::string> EtcdMember::identity_flags() const {
  return {"--name=" + name_, "--data-dir=" + (folder_ / "data").string(),
          "--initial-advertise-peer-urls=http://" + peer_port_.address(),
          "--initial-cluster=" + cluster_};
}

bool EtcdMember::try_control(std::vector<std::string> arguments) const {
  arguments.insert(arguments.begin(), {peer_program("etcdctl"), "--endpoints=" + endpoint()});
  int status = 0;
  ::waitpid(spawn(std::move(arguments), folder_ / "output"), &status, 0);
  return status == 0;
}

std::string EtcdMember::control_output() const {
  std::ifstream file(folder_ / "output");
  return {std::istreambuf_iterator<char>(file), {}};
}

}  // namespace ebb::replication::etcd
