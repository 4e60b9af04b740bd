#include "server/net/io_threads.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "server/net/io_worker.h"

namespace ebb {

// One thread's connections. It looks for news in every turn.
class IoThreads::Lane final : public Pollable {
 public:
  explicit Lane(Reactor& reactor) : reactor_(reactor), worker_(reactor.loop()) {
    reactor_.retry(*this);
  }

  size_t connection_count() const { return proxies_.size() - free_slots_.size(); }
  void open(PeerInfo peer, std::shared_ptr<const TlsContext> tls, SessionFactory& sessions);
  void serve() override;

  IoOrders& order(IoOrders::Kind kind, IoSlot slot, size_t size = 0) {
    orders_->orders.push_back({kind, slot, static_cast<uint32_t>(size)});
    return *orders_;
  }

  void hand_over() {
    if (!orders_->orders.empty()) worker_.send(std::exchange(orders_, worker_.blank_orders()));
  }
  void join() { worker_.join(); }
  Reactor& reactor() const { return reactor_; }

 private:
  // What is left of a batch of news.
  struct Unread {
    std::span<const IoNews::Event> events;
    std::string_view bytes;
    ParsedInput parsed;
  };

  void deliver_unread();

  Reactor& reactor_;
  IoWorker worker_;
  std::unique_ptr<IoOrders> orders_ = worker_.blank_orders();
  Unread unread_;
  std::vector<Proxy*> proxies_;  // by slot; null while it is free
  std::vector<IoSlot> free_slots_;
};

// Stands in for a connection of an I/O thread's.
class IoThreads::Proxy final : public Transport, public Pollable {
 public:
  Proxy(Lane& lane, IoSlot slot) : lane_(lane), slot_(slot) {}

  void start(PeerInfo peer, SessionFactory& sessions) {
    session_ = &sessions.connect(std::move(peer), *this);
  }

  void flush() override {
    while (session_ != nullptr) {
      const std::string_view piece = session_->output().substr(0, kIoOutputWindow - unconfirmed_);
      if (piece.empty()) return;
      lane_.order(IoOrders::Kind::kSend, slot_, piece.size()).bytes.append(piece);
      unconfirmed_ += piece.size();
      session_->sent(piece.size());
    }
  }

  bool drained() override {
    if (unconfirmed_ == 0) return true;
    if (!std::exchange(asked_, true)) lane_.order(IoOrders::Kind::kConfirm, slot_);
    return false;
  }

  bool finish() override {
    if (!std::exchange(finishing_, true)) lane_.order(IoOrders::Kind::kFinish, slot_);
    return finished_;
  }

  void close() override {
    session_ = nullptr;
    lane_.order(IoOrders::Kind::kClose, slot_);
  }

  void hear(const IoNews::Event& event, std::string_view bytes, ParsedInput parsed) {
    if (session_ == nullptr) return;
    if (event.kind == IoNews::Kind::kReceived) [[likely]] {
      if (refused_ || !session_->take(bytes, parsed)) keep(bytes);
    } else if (event.kind == IoNews::Kind::kSent) {
      unconfirmed_ -= event.size;
      asked_ = false;
      flush();
      if (session_ != nullptr) session_->sent(0);
    } else if (event.kind == IoNews::Kind::kFinished) {
      finished_ = true;
      session_->sent(0);
    } else if (event.kind == IoNews::Kind::kEnded && refused_) {
      refused_->then_ended = true;
    } else {
      session_->ended(/*writable=*/event.kind == IoNews::Kind::kEnded);
    }
  }

  // Offers the refused input again.
  void serve() override {
    if (session_ == nullptr || !refused_) return;
    if (session_->input_space().empty()) return lane_.reactor().retry(*this);
    const std::unique_ptr<Refused> refused = std::move(refused_);
    lane_.order(IoOrders::Kind::kResume, slot_);
    session_->take(refused->bytes, {});
    if (refused->then_ended && session_ != nullptr) session_->ended(/*writable=*/true);
  }

 private:
  // Input that came while the session could take none: at most the batches that were on their way.
  struct Refused {
    std::string bytes;
    bool then_ended = false;
  };

  void keep(std::string_view bytes) {
    if (!refused_) {
      refused_ = std::make_unique<Refused>();
      lane_.order(IoOrders::Kind::kPause, slot_);
      lane_.reactor().retry(*this);
    }
    refused_->bytes += bytes;
  }

  Lane& lane_;
  const IoSlot slot_;
  Session* session_ = nullptr;  // null once closed
  size_t unconfirmed_ = 0;      // handed over, and not yet reported as sent
  bool asked_ = false;
  bool finishing_ = false;
  bool finished_ = false;
  std::unique_ptr<Refused> refused_;
};

void IoThreads::Lane::open(PeerInfo peer, std::shared_ptr<const TlsContext> tls,
                           SessionFactory& sessions) {
  if (free_slots_.empty()) {
    free_slots_.push_back(static_cast<IoSlot>(proxies_.size()));
    proxies_.emplace_back();
  }
  const IoSlot slot = free_slots_.back();
  free_slots_.pop_back();
  order(IoOrders::Kind::kOpen, slot).opened.push_back({peer, std::move(tls)});
  auto proxy = std::make_unique<Proxy>(*this, slot);
  proxies_[slot] = proxy.get();
  reactor_.adopt(std::move(proxy));
  proxies_[slot]->start(std::move(peer), sessions);
}

void IoThreads::Lane::serve() {
  reactor_.retry(*this);
  // There is something only if this call comes from within another, which keeps the batch alive.
  deliver_unread();
  std::unique_ptr<IoNews> news = worker_.take_news();
  if (!news) return;
  unread_ = {news->events, news->bytes.view(), {news->requests, news->words}};
  deliver_unread();
  worker_.give_back(std::move(news));
}

void IoThreads::Lane::deliver_unread() {
  while (!unread_.events.empty()) {
    const auto [events, bytes, parsed] = unread_;
    const IoNews::Event& event = events.front();
    const size_t size = event.kind == IoNews::Kind::kReceived ? event.size : 0;
    unread_ = {
        events.subspan(1),
        bytes.substr(size),
        {parsed.requests.subspan(event.request_count), parsed.words.subspan(event.word_count)}};
    if (event.kind == IoNews::Kind::kClosed) {
      reactor_.retire(*std::exchange(proxies_[event.slot], nullptr));
      free_slots_.push_back(event.slot);
      continue;
    }
    proxies_[event.slot]->hear(
        event, bytes.substr(0, size),
        {parsed.requests.first(event.request_count), parsed.words.first(event.word_count)});
  }
}

IoThreads::IoThreads(Reactor& engine, size_t count) {
  while (lanes_.size() < count) lanes_.push_back(std::make_unique<Lane>(engine));
}

IoThreads::~IoThreads() = default;

void IoThreads::start_connection(PeerInfo peer, std::shared_ptr<const TlsContext> tls,
                                 SessionFactory& sessions) {
  (*std::ranges::min_element(lanes_, {}, &Lane::connection_count))
      ->open(std::move(peer), std::move(tls), sessions);
}

void IoThreads::hand_over() {
  for (const auto& lane : lanes_) lane->hand_over();
}

void IoThreads::join() {
  hand_over();
  for (const auto& lane : lanes_) lane->join();
}

}  // namespace ebb
