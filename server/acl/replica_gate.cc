#include "server/acl/replica_gate.h"

#include "server/acl/password.h"

namespace ebb::acl {
namespace {

std::string_view name_meant(std::string_view user, std::string_view password) {
  return user.empty() || password.empty() ? kDefaultUser : user;
}

}  // namespace

bool ReplicaGate::admits(std::string_view user, std::string_view password, bool local) const {
  const std::string hash = hash_password(password);
  const auto found = users_.find(name_meant(user, password));
  return (local || !local_only_) && found != users_.end() && found->second.accepts(hash);
}

bool ReplicaGate::retains(std::string_view user, std::string_view password) const {
  return users_.contains(name_meant(user, password));
}

}  // namespace ebb::acl
