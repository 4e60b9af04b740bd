#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tests/fuzz/support/local_server.h"

namespace ebb::fuzz {

// The lines of a text, without their ends.
std::vector<std::string> lines_of(std::string_view text);

// Commands that make two keys for each group of commands: `hash`, which is small, and `hash:2`,
// which has the other encoding or state.
std::string_view sample_data();

// A primary that plays transcripts. A line is a command as redis-cli takes it, or one of:
//
//   @wait 100   lets that many milliseconds pass
//   @connect    goes on with a new connection, as also happens after a command with no reply
//   @switch     goes on with the connection before this one
//   @hangup     drops this connection
//   @reload     saves a snapshot and loads it again
//
// It passes over the commands that could reach outside the server: see `is_contained`.
class Primary {
 public:
  Primary();

  void play(std::string_view transcript);
  // Requires that all replies were well-formed, and that the log leads a replica to the same data.
  void check();

  LocalServer& server() { return server_; }
  MemoryFileSystem& files() { return files_; }
  TestClient& client();

 private:
  void play_line(const std::vector<std::string>& words);
  void direct(const std::vector<std::string>& words);

  MemoryFileSystem files_;
  LocalServer server_{files_, LocalServer::Aof::kOff};
  TestClient* present_ = nullptr;
  TestClient* previous_ = nullptr;
};

}  // namespace ebb::fuzz
