#include "server/http/http_port.h"

#include <fmt/core.h>

#include <array>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/status.hpp>
#include <utility>

#include "server/base/event_loop.h"

namespace ebb::http {
namespace {

namespace beast = boost::beast::http;

std::string serialise(const Response& response, bool with_body) {
  return fmt::format(
      "HTTP/1.1 {} {}\r\n"
      "Content-Type: {}\r\n"
      "Content-Length: {}\r\n"
      "Allow: GET, HEAD\r\n"
      "Cache-Control: no-store\r\n"
      "Content-Security-Policy: default-src 'none'; style-src 'unsafe-inline'\r\n"
      "X-Content-Type-Options: nosniff\r\n"
      "Connection: close\r\n\r\n{}",
      response.status,
      std::string_view(beast::obsolete_reason(beast::int_to_status(response.status))),
      response.content_type, response.body.size(),
      with_body ? std::string_view(response.body) : std::string_view());
}

}  // namespace

class HttpPort::Exchange final : public Session, public std::enable_shared_from_this<Exchange> {
 public:
  Exchange(HttpPort& port, Transport& transport, uint64_t id, bool local)
      : port_(port), transport_(&transport), id_(id), local_(local) {
    parser_.header_limit(kLongestRequest);
    deadline_.start(kTimeLimit);
  }

  // Whatever follows the request is read over it, and ignored.
  std::span<char> input_space() override {
    return std::span(input_).subspan(reading_ ? input_size_ : 0);
  }

  void received(size_t bytes) override {
    if (!reading_) return;
    input_size_ += bytes;
    boost::beast::error_code error;
    parsed_ += parser_.put(boost::asio::buffer(input_.data(), input_size_) + parsed_, error);
    const bool incomplete = error == beast::error::need_more;
    if (incomplete && input_size_ < input_.size()) return;
    reading_ = false;
    if (incomplete || error == beast::error::header_limit) {
      return respond({431, fmt::format("A request may have at most {} bytes.\n", kLongestRequest)});
    }
    if (error && error != beast::error::body_limit)
      return respond({400, fmt::format("This is not HTTP: {}.\n", error.message())});
    handle(parser_.get());
  }

  std::string_view output() override { return std::string_view(output_).substr(sent_); }

  void sent(size_t bytes) override {
    sent_ += bytes;
    if (sent_ == output_.size()) close();
  }

  void ended(bool writable) override {
    if (reading_ || !writable) close();
  }

  void close() {
    if (transport_ == nullptr) return;
    deadline_.cancel();
    std::exchange(transport_, nullptr)->close();
    // Calls on this object may still be on the stack.
    port_.loop_.post([self = shared_from_this()] {});
    port_.exchanges_.erase(id_);
  }

 private:
  void handle(const beast::request<beast::empty_body>& request) {
    with_body_ = request.method() != beast::verb::head;
    if (with_body_ && request.method() != beast::verb::get) {
      return respond({405, "This port is read-only: use GET or HEAD.\n"});
    }
    if (!parser_.is_done()) return respond({413, "A request may not have a body.\n"});
    const std::string_view target = request.target();
    port_.handler_({.path = std::string(target.substr(0, target.find('?'))), .local = local_},
                   [weak = weak_from_this()](const Response& response) {
                     if (const auto self = weak.lock()) self->respond(response);
                   });
  }

  void respond(const Response& response) {
    if (transport_ == nullptr) return;
    output_ = serialise(response, with_body_);
    transport_->flush();
  }

  HttpPort& port_;
  Transport* transport_;  // null once closed
  const uint64_t id_;
  const bool local_;
  Timer deadline_{port_.loop_, [this] { close(); }};

  beast::request_parser<beast::empty_body> parser_;
  std::array<char, kLongestRequest> input_{};
  size_t input_size_ = 0;
  size_t parsed_ = 0;
  bool reading_ = true;

  bool with_body_ = true;
  std::string output_;
  size_t sent_ = 0;
};

HttpPort::HttpPort(EventLoop& loop, Handler handler) : loop_(loop), handler_(std::move(handler)) {}

HttpPort::~HttpPort() {
  while (!exchanges_.empty()) exchanges_.begin()->second->close();
}

Session& HttpPort::connect(PeerInfo peer, Transport& transport) {
  if (exchanges_.size() == kMostConnections) exchanges_.begin()->second->close();
  const uint64_t id = ++last_id_;
  return *(exchanges_[id] = std::make_shared<Exchange>(*this, transport, id, peer.local));
}

}  // namespace ebb::http
