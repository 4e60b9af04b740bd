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
  Notifier(const Settings& settings, Watches& watches, Waits& waits, PubSub& pub_sub,
           Tracking& tracking)
      : settings_(settings),
        watches_(watches),
        waits_(waits),
        pub_sub_(pub_sub),
        tracking_(tracking) {}

  // Names the keyspace that reports here. Call it before that keyspace first changes.
  void attach(const Keyspace& keyspace) { keyspace_ = &keyspace; }

  void key_changed(uint32_t database, std::string_view key, bool exists) override;
  void key_dropped(uint32_t database, std::string_view key) override;
  void keys_replaced() override;
  void database_replaced(uint32_t database, const Database& before, const Database& after) override;
  void notify(Event event, uint32_t database, std::string_view key) override;

 private:
  const Settings& settings_;
  const Keyspace* keyspace_ = nullptr;
  Watches& watches_;
  Waits& waits_;
  PubSub& pub_sub_;
  Tracking& tracking_;
};

}  // namespace ebb
