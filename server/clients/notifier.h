#pragma once

#include <string>

#include "server/config/settings.h"
#include "server/keyspace/event.h"

namespace ebb {

class Keyspace;
class PubSub;
class Tracking;
class Waits;
class Watches;

// Passes changes in the keyspace on to the clients that watch, wait, subscribe or track.
class Notifier final : public KeyspaceObserver {
 public:
  // `keyspace` need not be constructed yet.
  Notifier(const Settings& settings, const Keyspace* keyspace, Watches& watches, Waits& waits,
           PubSub& pub_sub, Tracking& tracking)
      : settings_(settings),
        keyspace_(keyspace),
        watches_(watches),
        waits_(waits),
        pub_sub_(pub_sub),
        tracking_(tracking) {}

  void key_changed(uint32_t database, std::string_view key, bool exists) override;
  void key_dropped(uint32_t database, std::string_view key) override;
  void keys_replaced() override;
  void database_replaced(uint32_t database, const Database& before, const Database& after) override;
  void notify(Event event, uint32_t database, std::string_view key) override;

 private:
  const Settings& settings_;
  const Keyspace* keyspace_;
  Watches& watches_;
  Waits& waits_;
  PubSub& pub_sub_;
  Tracking& tracking_;
};

}  // namespace ebb
