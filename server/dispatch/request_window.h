#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "server/dispatch/command_table.h"
#include "server/protocol/request_parser.h"
#include "server/protocol/session.h"

namespace ebb {

class Database;
class KeyPrefetcher;

// The next few requests of a pipeline or a batch. Parsing ahead lets their keys be fetched from
// memory side by side, where one lookup after another would wait for each cache miss in turn.
class RequestWindow {
 public:
  struct ReadyRequest {
    const Command* command;    // null if it is unknown
    Arguments arguments;       // none if the request is empty
    size_t size;               // in the input
    std::string_view encoded;  // its bytes, if they can go into the log as they are
  };

  explicit RequestWindow(const CommandTable& commands) : commands_(commands) {}

  // Parses from the front of `input`. The result lasts until the next call, and is empty if the
  // first request is not all there. A protocol error is returned only once it is at the front.
  Result<std::span<const ReadyRequest>> fill(RequestParser& parser, std::string_view input,
                                             const RequestLimits& limits, const Database& database);
  // The same for requests that an I/O thread has parsed. It removes those that it takes.
  std::span<const ReadyRequest> fill(ParsedInput& parsed, const Database& database);

 private:
  const Command* identify(Arguments words, KeyPrefetcher& prefetcher) const;

  const CommandTable& commands_;
  std::array<ReadyRequest, 32> requests_;
  std::array<std::string_view, 1024> usual_words_;
  std::vector<std::string_view> words_;  // of any other request, which gets a window to itself
};

}  // namespace ebb
