#include "server/clients/notifier.h"

#include "server/clients/pub_sub.h"
#include "server/clients/tracking.h"
#include "server/clients/waits.h"
#include "server/clients/watches.h"
#include "server/keyspace/keyspace.h"

namespace ebb {

void Notifier::key_changed(uint32_t database, std::string_view key, bool exists) {
  watches_.key_changed(database, key, exists);
  exists ? waits_.key_changed(database, key) : waits_.key_removed(database, key);
  if (tracking_.active()) [[unlikely]] {
    tracking_.key_written(key);
  }
}

void Notifier::key_dropped(uint32_t database, std::string_view key) {
  watches_.key_changed(database, key, false);
  waits_.key_removed(database, key);
  if (tracking_.active()) tracking_.key_dropped(key);
}

void Notifier::keys_replaced() {
  tracking_.everything_changed();
}

void Notifier::database_replaced(uint32_t database, const Database& before, const Database& after) {
  watches_.database_replaced(database, before, after, keyspace_->now());
  waits_.database_replaced(database);
}

void Notifier::notify(Event event, uint32_t database, std::string_view key) {
  if (pub_sub_.count(Topic::kChannel) == 0 && pub_sub_.count(Topic::kPattern) == 0) return;
  if (settings_.notify_keyspace_events.contains(EventClass::kKeyspace)) {
    pub_sub_.publish(fmt::format("__keyspace@{}__:{}", database, key), event.name);
  }
  if (settings_.notify_keyspace_events.contains(EventClass::kKeyevent)) {
    pub_sub_.publish(fmt::format("__keyevent@{}__:{}", database, event.name), key);
  }
}

}  // namespace ebb
