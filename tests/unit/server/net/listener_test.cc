#include <gmock/gmock.h>
#include <sys/un.h>
#include <unistd.h>

#include <filesystem>
#include <string>
#include <vector>

#include "tests/unit/server/net/loop_test.h"

namespace ebb {
namespace {

using ListenerTest = LoopTest;

TEST_F(ListenerTest, ASessionLearnsBothAddresses) {
  BlockingSocket client = connect();
  const uint16_t client_port = client.socket().local_address().value().numeric().port;
  on_loop([&] {
    EXPECT_EQ(session().peer.address, fmt::format("127.0.0.1:{}", client_port));
    EXPECT_EQ(session().peer.local_address, fmt::format("127.0.0.1:{}", port_));
    EXPECT_TRUE(session().peer.local);
    EXPECT_FALSE(session().peer.unix_socket);
  });
}

TEST_F(ListenerTest, ConnectionsThatArriveTogetherAreAllAccepted) {
  listen_on_loopback();
  std::vector<BlockingSocket> clients;
  on_loop([&] {
    while (clients.size() < 50) clients.emplace_back(net::Socket::connect(address()).value());
  });
  for (BlockingSocket& client : clients) EXPECT_EQ(client.echo("ping"), "ping");
}

TEST_F(ListenerTest, ConnectionsOutliveTheirListener) {
  BlockingSocket client = connect();
  on_loop([&] { listener_.reset(); });
  EXPECT_EQ(client.echo("ping"), "ping");
}

TEST_F(ListenerTest, APortInUseIsAnErrorEvenAtAnOptionalAddress) {
  listen_on_loopback();
  EXPECT_EQ(listen({.addresses = {"-127.0.0.1"}, .port = port_}).error().message,
            fmt::format("cannot listen on port {} of 127.0.0.1: Address already in use", port_));
}

TEST_F(ListenerTest, AnAddressThatTheHostLacksIsSkippedOnlyIfOptional) {
  // No host has this address, which is set aside for documentation.
  EXPECT_THAT(listen({.addresses = {"192.0.2.1"}, .port = 6379}).error().message,
              testing::HasSubstr("Cannot assign requested address"));
  EXPECT_THAT(listen({.addresses = {"-192.0.2.1"}, .port = 6379}).error().message,
              testing::HasSubstr("nothing to listen on"));
}

TEST_F(ListenerTest, AUnixSocketHasItsModeAndIsRemovedWithTheListener) {
  const std::string path = fmt::format("{}ebb-listener-{}.sock", testing::TempDir(), ::getpid());
  ASSERT_TRUE(listen({.unix_socket = path, .unix_socket_mode = 0640}));
  EXPECT_EQ(std::filesystem::status(path).permissions(), std::filesystem::perms(0640));
  sockaddr_un name{.sun_family = AF_UNIX};
  path.copy(name.sun_path, sizeof name.sun_path - 1);
  BlockingSocket client(
      net::Socket::connect({reinterpret_cast<const sockaddr*>(&name), sizeof name}).value());
  EXPECT_EQ(client.echo("ping"), "ping");
  on_loop([&] {
    EXPECT_TRUE(session().peer.unix_socket);
    listener_.reset();
  });
  EXPECT_FALSE(std::filesystem::exists(path));
}

}  // namespace
}  // namespace ebb
