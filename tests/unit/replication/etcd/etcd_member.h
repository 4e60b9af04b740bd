#pragma once

#include <sys/types.h>

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

namespace ebb::replication::etcd {

// A loopback port that no other test takes, even while nothing listens on it.
class ReservedPort {
 public:
  ReservedPort();
  ~ReservedPort();
  ReservedPort(const ReservedPort&) = delete;
  ReservedPort& operator=(const ReservedPort&) = delete;

  std::string address() const;

 private:
  int claim_ = -1;
  uint16_t number_ = 0;
};

// A real etcd process. The programs come from $EBB_PEERS, or else from build/peers/bin.
class EtcdMember {
 public:
  // Returns once the cluster has a leader.
  static std::vector<std::unique_ptr<EtcdMember>> start_cluster(int size);

  explicit EtcdMember(std::string name);
  ~EtcdMember();

  std::string endpoint() const { return client_port_.address(); }
  // Waits until its cluster has a leader.
  void start(const std::vector<std::string>& flags = {});
  void kill();
  void freeze();
  void thaw();
  bool is_leader() const;

  // Runs etcdctl against this member, expects it to succeed and returns its output.
  std::string control(const std::vector<std::string>& arguments) const;
  void save_backup() const;
  // For a lone member that is not running.
  void restore_backup() const;
  void wipe() const;

 private:
  void launch(const std::vector<std::string>& flags = {});
  void wait_until_healthy() const;
  std::vector<std::string> identity_flags() const;
  bool try_control(std::vector<std::string> arguments) const;
  std::string control_output() const;

  std::string name_;
  std::filesystem::path folder_;
  ReservedPort client_port_;
  ReservedPort peer_port_;
  std::string cluster_;  // every member's name=URL
  pid_t process_ = 0;
};

}  // namespace ebb::replication::etcd
