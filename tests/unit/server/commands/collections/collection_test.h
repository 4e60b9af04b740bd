#pragma once

#include <source_location>
#include <string_view>

#include "tests/unit/server/support/server_test.h"

namespace ebb {

enum class Encodings : bool { kCompact, kLarge };

// Runs each test twice: with the default limits, and with every collection in its large encoding.
// Events are recorded, and the key `text` holds a string.
class CollectionTest : public ServerTest, public testing::WithParamInterface<Encodings> {
 protected:
  CollectionTest();

  // Checks a transcript, whose lines are any of:
  //
  //   LPUSH l a              a command that must not fail
  //   LLEN l => 1            its reply; an error need only start with what is given
  //   SMEMBERS s ~> a b      the elements of its reply, sorted
  //   HELLO 3                as any command, so later replies are in RESP3
  //   log: LPOP l; DEL k     what was logged since the last such line, or since `forget`
  //   events: lpop l         the same for notifications
  //   forget
  void play(std::string_view transcript,
            std::source_location where = std::source_location::current());

 private:
  void play_line(std::string_view line);
};

}  // namespace ebb
