#pragma once

#include <functional>
#include <optional>
#include <string>

#include "persistence/dataset/dataset.h"
#include "persistence/store/store.h"

namespace ebb {

class Configuration;
class EventLoop;
class InfoWriter;
class Keyspace;
class Pause;
struct Settings;
struct ShutdownOptions;

// Saves and rewrites, as the engine thread asks for them and reports them.
class StorageService {
 public:
  struct Parts {
    EventLoop& loop;
    Configuration& configuration;
    const Keyspace& keyspace;  // for its change counter
    Pause& pause;
    Store& store;
    SnapshotSource& snapshots;
    LoadTarget& data;
  };

  static StoreOptions store_options(const Settings& settings, uint64_t import_id);

  // Starts following changes to the settings.
  explicit StorageService(const Parts& parts);
  ~StorageService();

  // Called about every 100 ms, except while data is being loaded.
  void tick();
  // Called when a load has succeeded: at the start, after a full sync, or after a reload.
  void loaded();
  // The whole error reply for a write, while `stop-writes-on-bgsave-error` refuses them. It is
  // asked before every write.
  const std::optional<std::string>& write_refusal() const;

  // With writes paused, does the saving that `options` and the settings ask for. `done` is called
  // once, on the engine thread.
  void prepare_shutdown(const ShutdownOptions& options, std::function<void(Status)> done);
  // Cancels and joins the background work. It is called on the engine thread, when snapshots and
  // loads already fail at once.
  void stop();

  // The fields of INFO persistence.
  void write_info(InfoWriter& info) const;

 private:
  Parts parts_;
};

}  // namespace ebb
