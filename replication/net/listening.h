#pragma once

#include <chrono>
#include <cstdint>

#include "persistence/common/result.h"
#include "replication/net/socket.h"

namespace ebb::net {

// When descriptors or memory have run out, accepting again at once would only spin.
inline constexpr std::chrono::milliseconds kAcceptRetryDelay{100};

// Opens a listening socket. An IPv6 address takes no IPv4 connections. The file of a Unix socket
// has `file_mode` before anyone can connect, unless that is 0.
Result<Socket> listen_at(const SocketAddress& address, int backlog, uint32_t file_mode = 0);

// Binds a socket and closes it again. Returns the address that it had, with the port that the
// system chose if `address` has none.
Result<SocketAddress> try_binding(const SocketAddress& address);

}  // namespace ebb::net
