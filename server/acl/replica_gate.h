#pragma once

#include <string_view>

#include "server/acl/user.h"

namespace ebb::acl {

// Who may use the gRPC port, as of one moment. It never changes, so any thread may ask it.
class ReplicaGate {
 public:
  // `users` are those that may replicate.
  ReplicaGate(Users users, bool local_only) : users_(std::move(users)), local_only_(local_only) {}

  // As on the data port, a node that gives no name or no password is the default user.
  bool admits(std::string_view user, std::string_view password, bool local) const;
  // Whether a node that was admitted may stay. A change of password does not end its link.
  bool retains(std::string_view user, std::string_view password) const;

 private:
  Users users_;
  bool local_only_;
};

}  // namespace ebb::acl
