#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <unordered_map>
#include <vector>

#include "persistence/dataset/dataset.h"
#include "server/keyspace/entry.h"
#include "server/keyspace/entry_buffer.h"

namespace ebb {

// Carries one snapshot from the engine to the thread that writes it. Small entries are copied
// into buffers. Large ones are pinned, and the writer reads them where they are.
//
// An RDB file is sequential, so while a large value is being written the copies pile up. Pinned
// values are therefore written last, when no more copies can come, unless a client waits for one.
class SnapshotChannel {
 public:
  // `progressed` is called on the writer's thread when there is more room, or when the writer has
  // finished with a pinned entry.
  explicit SnapshotChannel(std::function<void()> progressed) : progressed_(std::move(progressed)) {}

  // For the writer: feeds `sink` until the snapshot ends, then closes the channel.
  [[nodiscard]] Status drain(SnapshotSink& sink, const std::stop_token& stop);

  // The rest is for the engine. Once the channel is closed, what is sent is dropped.

  void start(const SnapshotPoint& point);
  void send(std::unique_ptr<EntryBuffer> buffer);
  // The entry must stay in place, with its key and value unchanged, until `take_finished` lists
  // it.
  void send_pinned(Entry* entry, uint32_t database);
  // Moves a pinned entry ahead of the buffers and of the entries that no client waits for.
  void prioritise(Entry* entry);
  void wait_until_written(Entry* entry);
  // The pinned entries that the writer no longer needs.
  std::vector<Entry*> take_finished();
  void finish();
  void fail(Error error);

  bool closed() const { return closed_; }
  size_t queued_bytes() const { return queued_bytes_; }
  // The size of the pinned value that is being written, or zero.
  size_t bytes_being_written() const { return bytes_being_written_; }

 private:
  struct PinnedValue {
    EntryHeader header;
    const void* handle;
    size_t bytes;
    bool urgent = false;
  };

  Status write_all(SnapshotSink& sink, const std::stop_token& stop,
                   std::unique_lock<std::mutex>& lock);
  Status write_pinned(Entry* entry, SnapshotSink& sink, std::unique_lock<std::mutex>& lock);
  Status write_buffer(SnapshotSink& sink, std::unique_lock<std::mutex>& lock);

  const std::function<void()> progressed_;
  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::optional<SnapshotPoint> point_;
  std::deque<std::unique_ptr<EntryBuffer>> buffers_;
  std::unordered_map<Entry*, PinnedValue> pinned_;
  std::deque<Entry*> urgent_;
  std::vector<Entry*> finished_entries_;
  bool finished_ = false;
  std::optional<Error> error_;
  std::atomic<bool> closed_ = false;
  std::atomic<size_t> queued_bytes_ = 0;
  std::atomic<size_t> bytes_being_written_ = 0;
};

}  // namespace ebb
