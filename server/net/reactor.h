#pragma once

#include <boost/asio/basic_stream_socket.hpp>
#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/io_context.hpp>

#include "server/net/network.h"

// What the files of this folder share.
namespace ebb {

namespace asio = boost::asio;
using ErrorCode = boost::system::error_code;
using Executor = asio::io_context::executor_type;
// TCP or Unix.
using Socket = asio::basic_stream_socket<asio::generic::stream_protocol, Executor>;

class Reactor {
 public:
  virtual ~Reactor() = default;
  virtual asio::io_context& io() = 0;
  // Every handler that may have given the engine work calls this.
  virtual void request_turn_end() = 0;
};

Result<std::unique_ptr<Listener>> open_listener(Reactor& reactor, const ListenOptions& options);
// The connection keeps itself alive until its session closes it.
void start_connection(Reactor& reactor, Socket socket, Peer peer, Endpoint& endpoint);

}  // namespace ebb
