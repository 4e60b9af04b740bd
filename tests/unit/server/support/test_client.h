#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "server/protocol/session.h"

namespace ebb {

class TestLoop;

// A connection to an in-process server. Commands are written as on redis-cli's command line, and
// replies are shown as text:
//
//   OK             a status              -ERR no such key   an error
//   7              an integer            "text"             a bulk string, with C escapes
//   nil            a null                nil-array          RESP2's null array
//   [1, "a"]       an array              {"a": 1}           a map
//   ~["a"]         a set                 >["message", ...]  a push
//   ,1.5           a double              #t                 a boolean
//   ="text"        verbatim text         (12                a big number
class TestClient final : public Transport {
 public:
  TestClient(TestLoop& loop, SessionFactory& endpoint, PeerInfo peer);

  // Sends a command and returns all that has arrived since, one reply a line. It is empty if the
  // command is waiting.
  std::string run(std::string_view command);
  std::string run_words(const std::vector<std::string>& words);
  // The same for a command whose reply needs another thread, such as SAVE.
  std::string run_and_wait(std::string_view command);
  // The bytes of a reply that is one bulk or verbatim string.
  std::string run_for_text(std::string_view command);
  // The elements of a reply that is one flat array, set or map of strings or numbers.
  std::vector<std::string> run_for_list(std::string_view command);

  // What has arrived since it was last asked for.
  std::string take();
  std::string take_bytes();

  // Delivers bytes as a socket would, and lets the server settle.
  void send_bytes(std::string_view bytes);
  // The same without ending the turn.
  void deliver(std::string_view bytes);
  void disconnect();
  void finish_sending();
  // While stalled, the socket takes nothing.
  void stall(bool stalled);
  bool is_closed() const { return session_ == nullptr; }

  void flush() override;
  void close() override { session_ = nullptr; }

 private:
  TestLoop& loop_;
  Session* session_ = nullptr;
  std::string received_;
  bool stalled_ = false;
};

// A command line as RESP.
std::string encode_command(std::string_view command);

}  // namespace ebb
