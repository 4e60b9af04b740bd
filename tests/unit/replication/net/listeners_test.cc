#include <gmock/gmock.h>

#include <string>
#include <vector>

#include "replication/grpc/acceptor.h"

namespace ebb::replication {
namespace {

using testing::AnyOf;
using testing::ElementsAre;

std::vector<std::string> hosts_planned_for(const std::vector<std::string>& bind) {
  const std::vector<Address> listeners = plan_listeners(bind, 0).value();
  std::vector<std::string> hosts;
  hosts.reserve(listeners.size());
  for (const Address& address : listeners) hosts.push_back(address.host);
  return hosts;
}

TEST(Listeners, AWildcardStandsForItsOwnFamilyOnly) {
  EXPECT_THAT(hosts_planned_for({"*"}), ElementsAre("0.0.0.0"));
  // The host may have no IPv6.
  EXPECT_THAT(hosts_planned_for({"127.0.0.1", "-::*"}),
              AnyOf(ElementsAre("127.0.0.1", "::"), ElementsAre("127.0.0.1")));
}

TEST(Listeners, NoAddressIsNotEveryAddress) {
  EXPECT_THAT(hosts_planned_for({}), ElementsAre("127.0.0.1"));
}

}  // namespace
}  // namespace ebb::replication
