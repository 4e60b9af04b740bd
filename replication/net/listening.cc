#include "replication/net/listening.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <boost/asio/basic_socket_acceptor.hpp>
#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/v6_only.hpp>
#include <boost/system/system_error.hpp>

namespace ebb::net {
namespace {

namespace asio = boost::asio;
using AnyProtocol = asio::generic::stream_protocol;

// Asio sets the socket up and then releases it, since each caller waits on it in its own way.
template <typename Step>
Result<Socket> open_bound(const SocketAddress& address, bool v6_only, Step after_binding) {
  try {
    asio::io_context io;
    const AnyProtocol::endpoint endpoint(address.data(), address.size());
    asio::basic_socket_acceptor<AnyProtocol, asio::io_context::executor_type> acceptor(
        io, endpoint.protocol());
    ::fcntl(acceptor.native_handle(), F_SETFD, FD_CLOEXEC);
    acceptor.non_blocking(true);
    if (address.family() != AF_UNIX) acceptor.set_option(asio::socket_base::reuse_address(true));
    if (v6_only) acceptor.set_option(asio::ip::v6_only(true));
    acceptor.bind(endpoint);
    after_binding(acceptor);
    return Socket(acceptor.release());
  } catch (const boost::system::system_error& error) {
    return socket_failure(error.code().value());
  }
}

}  // namespace

Result<Socket> listen_at(const SocketAddress& address, int backlog, uint32_t file_mode) {
  return open_bound(address, /*v6_only=*/address.family() == AF_INET6, [&](auto& acceptor) {
    if (address.family() == AF_UNIX && file_mode != 0) {
      ::chmod(reinterpret_cast<const sockaddr_un*>(address.data())->sun_path, file_mode);
    }
    acceptor.listen(backlog);
  });
}

Result<SocketAddress> try_binding(const SocketAddress& address) {
  return EBB_TRY(open_bound(address, /*v6_only=*/false, [](auto& /*acceptor*/) {})).local_address();
}

}  // namespace ebb::net
