#pragma once

#include "server/protocol/session.h"

namespace ebb {

class Reactor;
struct TlsContext;

// Takes over `peer.descriptor`, and serves it on `reactor` until its session closes the connection.
// `tls` is null for a connection without TLS.
void start_connection(Reactor& reactor, PeerInfo peer, const TlsContext* tls,
                      SessionFactory& sessions);

}  // namespace ebb
