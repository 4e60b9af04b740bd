#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "persistence/common/clock.h"
#include "persistence/dataset/dataset.h"
#include "persistence/log/position.h"
#include "replication/api/redis_translator.h"
#include "replication/api/requests.h"
#include "replication/api/shared_time.h"

namespace ebb::replication {

// What replication needs of the server. Calls take effect on the engine in the order made, those
// to data() included. Those that wait say so, and never come from the engine's thread. The others
// may come from any thread, with locks held: they only queue work and never call the node.
class Host {
 public:
  virtual ~Host() = default;

  virtual SnapshotSource& snapshots() = 0;
  virtual LoadTarget& data() = 0;
  virtual SharedTime& shared_time() = 0;

  // These two are for following a Redis, whose stream begins with `database` selected.
  virtual uint32_t database_count() const = 0;
  virtual std::unique_ptr<RedisTranslator> redis_translator(uint32_t database) const = 0;

  // Makes the engine the writer of the log: it seals a batch that opens `epoch`, right after the
  // last one that it applied, and from then on accepts writes and expires keys. Waits.
  virtual void lead(Epoch epoch) = 0;

  // Ends writing and expiry, and returns the end of the last batch. Clients whose replies are
  // still held are disconnected, since the outcome is unknown. Fails if the data holds the writes
  // of a script that was ended halfway, and so must be loaded again. Waits.
  virtual Result<LogPosition> stop_leading() = 0;

  // Releases the replies that depend on batches up to `offset`.
  virtual void committed(Offset offset) = 0;

  // While the log cannot be written, writes are refused with `cause` and due keys are only hidden.
  // nullopt says that it works again.
  virtual void log_failed(std::optional<std::string> cause) = 0;

  // These two do not wait, and their callbacks run on the engine's thread.
  // Executes committed batches, as `data()` would.
  virtual void apply(std::vector<BatchPtr> batches, Completion done) = 0;
  // Seals what is pending. Yields a time at which no key is due that is not also due at the last
  // batch's.
  virtual void seal(std::function<void(UnixTime)> done) = 0;

  // Node::access may now answer otherwise: retry the commands that are held, and resume expiry.
  virtual void access_changed() = 0;

  // Disconnects every client, so that they look for the primary again.
  virtual void close_clients() = 0;

  // Has the engine call `answer` between two commands, ahead of whatever it waits for.
  virtual void probe(std::function<void()> answer) = 0;
  // Ends the script that is running, if one is, even if it has written.
  virtual void interrupt_script() = 0;
  // Starts the process anew, without the engine's help. It is for an engine that is beyond help.
  virtual void restart() = 0;

  // A batch has waited this long for its commit.
  virtual void slow_commit(Millis wait) = 0;
  // Node::acknowledgements may have grown.
  virtual void acknowledged() = 0;

  // Settles the strong reads whose tickets are at most `ticket`. The batches that they need have
  // been passed to data(), and they judge deadlines by `primary_time` while the data stands at
  // `log_end`. Without a time, the primary did not answer and they are refused.
  virtual void barrier_passed(uint64_t ticket, std::optional<UnixTime> primary_time,
                              Offset log_end) = 0;
};

}  // namespace ebb::replication
