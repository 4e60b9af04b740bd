#pragma once

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/unit/server/support/server_test.h"

namespace ebb {

// The default connection administers, and the user under test is "app".
class AclTest : public ServerTest {
 protected:
  using ServerTest::ServerTest;

  std::string set_app(std::string_view rules) {
    return run(fmt::format("ACL SETUSER app {}", rules));
  }

  // Gives it just these rules, and connects as it.
  TestClient& app_with(std::string_view rules) {
    EXPECT_EQ(set_app(fmt::format("reset on nopass {}", rules)), "OK");
    TestClient& app = connect();
    EXPECT_EQ(app.run("AUTH app any"), "OK");
    return app;
  }

  // By ACL DRYRUN.
  bool allows(std::string_view request) {
    const std::string verdict = run(fmt::format("ACL DRYRUN app {}", request));
    EXPECT_FALSE(verdict.starts_with('-')) << verdict;
    return verdict == "OK";
  }

  // Its line of ACL LIST, which is in order of name.
  std::string app_line() { return client().run_for_list("ACL LIST").front(); }
};

inline constexpr std::string_view kKeyDenied = "-NOPERM No permissions to access a key";
inline constexpr std::string_view kChannelDenied = "-NOPERM No permissions to access a channel";
inline constexpr std::string_view kLoginNeeded = "-NOAUTH Authentication required.";

}  // namespace ebb
