#include "replication/etcd/endpoint.h"

#include <gmock/gmock.h>

#include "replication/etcd/client.h"

namespace ebb::replication::etcd {
namespace {

using testing::HasSubstr;

TEST(EtcdEndpoint, IsANameOrAnAddressWithAPort) {
  EXPECT_EQ(parse_endpoint("etcd-1.internal:2379").value(), (Address{"etcd-1.internal", 2379}));
  EXPECT_EQ(parse_endpoint("http://10.0.0.1:65535").value(), (Address{"10.0.0.1", 65535}));
  EXPECT_EQ(parse_endpoint("[::1]:1").value(), (Address{"::1", 1}));
}

TEST(EtcdEndpoint, IsQuotedWhenMalformed) {
  for (const char* text : {"", "etcd", "etcd:", ":2379", "etcd:0", "etcd:65536", "etcd:-1",
                           "etcd:2379/", "::1:2379", "[]:1", "a b:1", "unix:///a:1", "a,b:1"}) {
    const Result<Address> address = parse_endpoint(text);
    ASSERT_FALSE(address) << text;
    EXPECT_THAT(address.error().message, HasSubstr(fmt::format("'{}'", text)));
  }
}

TEST(EtcdEndpoint, ThatAsksForTlsIsNotDialledInTheClear) {
  EXPECT_THAT(parse_endpoint("https://etcd:2379").error().message, HasSubstr("TLS"));
}

TEST(EtcdEndpoint, MustAllBeWellFormedToCreateAClient) {
  EXPECT_FALSE(KeyClient::create({.endpoints = {}, .key = "k"}));
  EXPECT_FALSE(KeyClient::create({.endpoints = {"127.0.0.1:1", "etcd"}, .key = "k"}));
}

TEST(EtcdEndpoint, OnLoopbackIsReachedFromLoopback) {
  EXPECT_EQ(local_address_towards({"127.0.0.1:1"}).value(), "127.0.0.1");
  EXPECT_EQ(local_address_towards({"localhost:1"}).value(), "127.0.0.1");
}

}  // namespace
}  // namespace ebb::replication::etcd
