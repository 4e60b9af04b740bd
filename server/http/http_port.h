#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>

#include "persistence/common/clock.h"
#include "server/protocol/session.h"

namespace ebb {
class EventLoop;
}

namespace ebb::http {

struct HttpRequest {
  std::string path;    // without the query
  bool local = false;  // from loopback
};

struct Response {
  unsigned status = 200;
  std::string body;
  std::string_view content_type = "text/plain; charset=utf-8";
};

// Call it once, on the port's loop, now or later. It does nothing if the connection has gone.
using Respond = std::function<void(Response)>;

// Speaks HTTP/1: one GET or HEAD a connection, with no body. It belongs to its loop's thread.
class HttpPort final : public SessionFactory {
 public:
  static constexpr uint32_t kLongestRequest = 8 << 10;
  // From the connection's start to the response's end.
  static constexpr Millis kTimeLimit{10'000};
  // One more closes the oldest, so that idle connections cannot keep a health check out.
  static constexpr size_t kMostConnections = 32;

  using Handler = std::function<void(const HttpRequest&, Respond)>;

  HttpPort(EventLoop& loop, Handler handler);
  ~HttpPort() override;

  Session& connect(PeerInfo peer, Transport& transport) override;

 private:
  class Exchange;

  EventLoop& loop_;
  Handler handler_;
  std::map<uint64_t, std::shared_ptr<Exchange>> exchanges_;  // the open ones, oldest first
  uint64_t last_id_ = 0;
};

}  // namespace ebb::http
