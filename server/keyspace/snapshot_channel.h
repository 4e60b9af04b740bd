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

// Carries one snapshot from the engine to the thread that writes it. Small entries come copied
// into buffers. Large ones are lent: the writer reads them where they are.
//
// An RDB file is sequential, so while a large value is being written the copies pile up. Loans are
// therefore written last, when no more copies can come, unless a client is waiting for one.
class SnapshotChannel {
 public:
  // `progressed` is called, on the writer's thread, when there is more room or a loan is back.
  explicit SnapshotChannel(std::function<void()> progressed) : progressed_(std::move(progressed)) {}

  // For the writer: feeds `sink` until the snapshot ends, then closes the channel.
  [[nodiscard]] Status drain(SnapshotSink& sink, const std::stop_token& stop);

  // The rest is for the engine. Once the channel is closed, what is sent is dropped.

  void start(const SnapshotPoint& point);
  void send(std::unique_ptr<EntryBuffer> buffer);
  // The entry must stay in place, with its key and value unchanged, until it is returned.
  void lend(Entry* entry, uint32_t database);
  // Has a lent entry written next.
  void hurry(Entry* entry);
  void wait_until_written(Entry* entry);
  std::vector<Entry*> take_returned();
  void finish();
  void fail(Error error);

  bool closed() const { return closed_; }
  size_t queued_bytes() const { return queued_bytes_; }
  // The size of the lent value that is being written, or zero.
  size_t loan_bytes() const { return loan_bytes_; }

 private:
  struct Loan {
    EntryHeader header;
    const void* handle;
    size_t bytes;
    bool hurried = false;
  };

  Status write_all(SnapshotSink& sink, const std::stop_token& stop,
                   std::unique_lock<std::mutex>& lock);
  Status write_loan(Entry* entry, SnapshotSink& sink, std::unique_lock<std::mutex>& lock);
  Status write_buffer(SnapshotSink& sink, std::unique_lock<std::mutex>& lock);

  const std::function<void()> progressed_;
  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::optional<SnapshotPoint> point_;
  std::deque<std::unique_ptr<EntryBuffer>> buffers_;
  std::unordered_map<Entry*, Loan> loans_;
  std::deque<Entry*> hurried_;
  std::vector<Entry*> returned_;
  bool finished_ = false;
  std::optional<Error> error_;
  std::atomic<bool> closed_ = false;
  std::atomic<size_t> queued_bytes_ = 0;
  std::atomic<size_t> loan_bytes_ = 0;
};

}  // namespace ebb
