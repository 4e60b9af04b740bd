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
// At most one batch of news waits for the engine. Meanwhile the thread fills the next, and when
// that is full it stops reading, so an engine that falls behind slows the clients.
class IoWorker final : private SessionFactory {
 public:
  // A turn of `engine` is brought about whenever there is news.
  explicit IoWorker(EventLoop& engine);
  ~IoWorker() override;

  std::unique_ptr<IoOrders> blank_orders() { return spare_orders_.take(); }
  void send(std::unique_ptr<IoOrders> orders);

  // Null if there is none.
  std::unique_ptr<IoNews> take_news();
  void give_back(std::unique_ptr<IoNews> news) { spare_news_.give_back(std::move(news)); }

  // Ends the thread, once it has carried out the orders sent so far.
  void join();

 private:
  class Relay;

  Session& connect(PeerInfo peer, Transport& transport) override;
  void carry_out(const IoOrders& orders);
  void publish();

  EventLoop& engine_;
  BatchPool<IoOrders> spare_orders_;
  BatchPool<IoNews> spare_news_;
  std::mutex mutex_;
  std::unique_ptr<IoNews> published_;
  bool has_more_ = false;  // the thread is waiting for `published_` to be taken

  // The thread's own.
  std::unique_ptr<NetworkLoop> network_;
  Reactor* reactor_ = nullptr;
  std::vector<std::unique_ptr<Relay>> relays_;  // by slot
  IoSlot opening_ = 0;
  std::unique_ptr<IoNews> news_ = spare_news_.take();
  uint64_t news_number_ = 0;
  bool refused_input_ = false;  // for want of room in `news_`
  std::jthread thread_;
};

}  // namespace ebb
