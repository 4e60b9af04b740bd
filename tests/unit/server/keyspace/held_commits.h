#pragma once

#include "server/node_link/log_writer.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {

// A primary whose batches commit only when the test says so.
class HeldCommits : public ServerTest {
 protected:
  // The first batch that does not commit at once is what makes the server record changed keys.
  HeldCommits() {
    node().holds_commits = true;
    given({"PUBLISH commits are-slow"});
  }

  // Returns the end of the log.
  Offset seal() {
    data_set().log.seal();
    return data_set().log.end().offset;
  }
  void commit(Offset offset) {
    node().host.committed(offset);
    loop().settle();
  }
  void commit_all() { commit(seal()); }
  // Runs the commands and commits them.
  void given(const Lines& commands) {
    for (const std::string& command : commands) {
      std::string reply = run(command);
      commit_all();
      reply += client().take();
      EXPECT_FALSE(reply.empty() || reply.starts_with('-')) << command << ": " << reply;
    }
  }
};

}  // namespace ebb
