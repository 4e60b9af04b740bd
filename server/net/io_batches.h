#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <string_view>
#include <utility>
#include <vector>

#include "server/base/byte_buffer.h"
#include "server/protocol/session.h"

// The messages that pass between the engine and an I/O thread.
namespace ebb {

struct TlsContext;

// Identifies a connection among those of one thread. A slot is reused only after its kClosed has
// arrived.
using IoSlot = uint32_t;

// How much of one connection's output an I/O thread may hold. The rest stays with the session.
inline constexpr size_t kIoOutputWindow = size_t{1} << 20;

// What an I/O thread is to do, as collected during one turn of the engine.
struct IoActions {
  enum class Kind : uint8_t {
    kOpen,     // the next of `opened`
    kSend,     // the next `size` of `bytes`
    kConfirm,  // report kSent once nothing is left to send
    kFinish,   // report kFinished once Transport::finish agrees
    kPause,    // read no more until kResume
    kResume,
    kClose,
  };
  struct Action {
    Kind kind;
    IoSlot slot;
    uint32_t size = 0;
  };
  struct NewConnection {
    PeerInfo peer;
    std::shared_ptr<const TlsContext> tls;  // null for a plain connection
  };

  std::vector<Action> actions;
  std::vector<NewConnection> opened;
  ByteBuffer bytes;

  void clear() {
    actions.clear();
    opened.clear();
    bytes.consume(bytes.size());
    bytes.shrink(2 * kIoOutputWindow);
  }
};

// What has happened on a thread's connections since the engine last took a batch.
struct IoEvents {
  static constexpr size_t kMostBytes = size_t{512} << 10;

  enum class Kind : uint8_t {
    kReceived,  // the next `size` of `bytes`, and of `requests` and `words` their counts
    kSent,      // `size` more bytes have reached the socket
    kFinished,
    kEnded,
    kFailed,
    kClosed,
  };
  struct Event {
    Kind kind;
    IoSlot slot;
    uint32_t size = 0;
    uint32_t request_count = 0;
    uint32_t word_count = 0;
  };

  IoEvents() { bytes.prepare(kMostBytes); }

  std::vector<Event> events;
  ByteBuffer bytes;  // never moves, since `words` point into it
  std::vector<ParsedInput::Request> requests;
  std::vector<std::string_view> words;

  void clear() {
    events.clear();
    bytes.truncate(0);
    requests.clear();
    words.clear();
  }
};

// Returns emptied batches to the thread that fills them. Thread-safe.
template <typename Batch>
class BatchPool {
 public:
  std::unique_ptr<Batch> take() {
    const std::lock_guard lock(mutex_);
    if (spare_.empty()) return std::make_unique<Batch>();
    std::unique_ptr<Batch> batch = std::move(spare_.back());
    spare_.pop_back();
    return batch;
  }

  void give_back(std::unique_ptr<Batch> batch) {
    batch->clear();
    const std::lock_guard lock(mutex_);
    if (spare_.size() < kMostSpare) spare_.push_back(std::move(batch));
  }

 private:
  static constexpr size_t kMostSpare = 2;

  std::mutex mutex_;
  std::vector<std::unique_ptr<Batch>> spare_;
};

}  // namespace ebb
