#pragma once

#include <memory>

#include "server/net/network_loop.h"

namespace ebb {

// A listener whose addresses can change while the server runs. Use it on its loop's thread.
class MovableListener {
 public:
  explicit MovableListener(NetworkLoop& network) : network_(network) {}

  // Replaces any earlier addresses, unless it fails. Open connections stay.
  [[nodiscard]] Status listen(ListenOptions options);
  // As Listener::serve, for the present addresses and all later ones. Only the first call counts.
  void serve(SessionFactory& sessions);
  // Closes the sockets, and makes every later `listen` fail.
  void close();

 private:
  Status open(ListenOptions options);

  NetworkLoop& network_;
  std::unique_ptr<Listener> listener_;
  ListenOptions options_;  // the listener's
  SessionFactory* sessions_ = nullptr;
  bool closed_ = false;
};

}  // namespace ebb
