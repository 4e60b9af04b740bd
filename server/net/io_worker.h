#pragma once

#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "server/net/io_batches.h"
#include "server/net/reactor.h"

namespace ebb {

// One I/O thread: a loop of its own, whose sessions only fill and empty batches. The public methods
// are for the engine's thread.
//
// At most one batch of events waits for the engine. Meanwhile the thread fills the next, and when
// that is full it stops reading, so an engine that falls behind slows the clients.
class IoWorker final : private SessionFactory {
 public:
  // The worker wakes `engine` whenever it has events.
  explicit IoWorker(Reactor& engine);
  ~IoWorker() override;

  std::unique_ptr<IoActions> empty_actions() { return spare_actions_.take(); }
  void send(std::unique_ptr<IoActions> actions);

  // Returns null if no batch is waiting.
  std::unique_ptr<IoEvents> take_events();
  void give_back(std::unique_ptr<IoEvents> batch) { spare_events_.give_back(std::move(batch)); }

  // Ends the thread, once it has carried out the actions sent so far.
  void join();

 private:
  class SessionProxy;

  Session& connect(PeerInfo peer, Transport& transport) override;
  void apply(const IoActions& actions);
  void publish();

  EventLoop& engine_;
  BatchPool<IoActions> spare_actions_;
  BatchPool<IoEvents> spare_events_;
  std::mutex mutex_;
  std::unique_ptr<IoEvents> published_;
  bool has_more_ = false;  // the thread is waiting for `published_` to be taken

  // Only the I/O thread uses the rest, apart from posting to its loop.
  Reactor reactor_;
  std::vector<std::unique_ptr<SessionProxy>> proxies_;  // by slot
  IoSlot opening_ = 0;
  std::unique_ptr<IoEvents> batch_ = spare_events_.take();
  uint64_t batch_number_ = 0;
  bool refused_input_ = false;  // for want of room in `batch_`
  std::jthread thread_;
};

}  // namespace ebb
