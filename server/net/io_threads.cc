#include "server/net/io_threads.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "server/net/io_worker.h"

namespace ebb {

// The engine's handle on one I/O thread and its connections. It looks for events in every turn.
class IoThreads::WorkerHandle final : public Pollable {
 public:
  explicit WorkerHandle(Reactor& reactor) : reactor_(reactor), worker_(reactor) {
    reactor_.retry(*this);
  }

  size_t connection_count() const { return proxies_.size() - free_slots_.size(); }
  void open(PeerInfo peer, std::shared_ptr<const TlsContext> tls, SessionFactory& sessions);
  void serve() override;

  IoActions& add_action(IoActions::Kind kind, IoSlot slot, size_t size = 0) {
    actions_->actions.push_back({kind, slot, static_cast<uint32_t>(size)});
    return *actions_;
  }

  void send_actions() {
    if (!actions_->actions.empty()) worker_.send(std::exchange(actions_, worker_.empty_actions()));
  }
  void join() { worker_.join(); }
  Reactor& reactor() const { return reactor_; }

 private:
  // What is left of a batch of events.
  struct UnreadEvents {
    std::span<const IoEvents::Event> events;
    std::string_view bytes;
    ParsedInput parsed;
  };

  void deliver_unread();

  Reactor& reactor_;
  IoWorker worker_;
  std::unique_ptr<IoActions> actions_ = worker_.empty_actions();
  UnreadEvents unread_;
  std::vector<TransportProxy*> proxies_;  // by slot; null while it is free
  std::vector<IoSlot> free_slots_;
};

// The transport that a session sees when an I/O thread has its socket.
class IoThreads::TransportProxy final : public Transport, public Pollable {
 public:
  TransportProxy(WorkerHandle& worker, IoSlot slot) : worker_(worker), slot_(slot) {}

  void start(PeerInfo peer, SessionFactory& sessions) {
    session_ = &sessions.connect(std::move(peer), *this);
  }

  void flush() override {
    while (session_ != nullptr) {
      const std::string_view piece = session_->output().substr(0, kIoOutputWindow - unconfirmed_);
      if (piece.empty()) return;
      worker_.add_action(IoActions::Kind::kSend, slot_, piece.size()).bytes.append(piece);
      unconfirmed_ += piece.size();
      session_->sent(piece.size());
    }
  }

  bool drained() override {
    if (unconfirmed_ == 0) return true;
    if (!std::exchange(asked_, true)) worker_.add_action(IoActions::Kind::kConfirm, slot_);
    return false;
  }

  bool finish() override {
    if (!std::exchange(finishing_, true)) worker_.add_action(IoActions::Kind::kFinish, slot_);
    return finished_;
  }

  void close() override {
    session_ = nullptr;
    worker_.add_action(IoActions::Kind::kClose, slot_);
  }

  void deliver(const IoEvents::Event& event, std::string_view bytes, ParsedInput parsed) {
    if (session_ == nullptr) return;
    if (event.kind == IoEvents::Kind::kReceived) [[likely]] {
      if (refused_ || !session_->take(bytes, parsed)) keep(bytes);
    } else if (event.kind == IoEvents::Kind::kSent) {
      unconfirmed_ -= event.size;
      asked_ = false;
      flush();
      if (session_ != nullptr) session_->sent(0);
    } else if (event.kind == IoEvents::Kind::kFinished) {
      finished_ = true;
      session_->sent(0);
    } else if (event.kind == IoEvents::Kind::kEnded && refused_) {
      refused_->then_ended = true;
    } else {
      session_->ended(/*writable=*/event.kind == IoEvents::Kind::kEnded);
    }
  }

  // Offers the refused input again.
  void serve() override {
    if (session_ == nullptr || !refused_) return;
    if (session_->input_space().empty()) return worker_.reactor().retry(*this);
    const std::unique_ptr<RefusedInput> refused = std::move(refused_);
    worker_.add_action(IoActions::Kind::kResume, slot_);
    session_->take(refused->bytes, {});
    if (refused->then_ended && session_ != nullptr) session_->ended(/*writable=*/true);
  }

 private:
  // Input that came while the session could take none: at most the batches that were on their way.
  struct RefusedInput {
    std::string bytes;
    bool then_ended = false;
  };

  void keep(std::string_view bytes) {
    if (!refused_) {
      refused_ = std::make_unique<RefusedInput>();
      worker_.add_action(IoActions::Kind::kPause, slot_);
      worker_.reactor().retry(*this);
    }
    refused_->bytes += bytes;
  }

  WorkerHandle& worker_;
  const IoSlot slot_;
  Session* session_ = nullptr;  // null once closed
  size_t unconfirmed_ = 0;      // handed over, and not yet reported as sent
  bool asked_ = false;
  bool finishing_ = false;
  bool finished_ = false;
  std::unique_ptr<RefusedInput> refused_;
};

void IoThreads::WorkerHandle::open(PeerInfo peer, std::shared_ptr<const TlsContext> tls,
                                   SessionFactory& sessions) {
  if (free_slots_.empty()) {
    free_slots_.push_back(static_cast<IoSlot>(proxies_.size()));
    proxies_.emplace_back();
  }
  const IoSlot slot = free_slots_.back();
  free_slots_.pop_back();
  add_action(IoActions::Kind::kOpen, slot).opened.push_back({peer, std::move(tls)});
  auto proxy = std::make_unique<TransportProxy>(*this, slot);
  proxies_[slot] = proxy.get();
  reactor_.adopt(std::move(proxy));
  proxies_[slot]->start(std::move(peer), sessions);
}

void IoThreads::WorkerHandle::serve() {
  reactor_.retry(*this);
  // Events are left unread only if this call is nested in another, which keeps their batch alive.
  deliver_unread();
  std::unique_ptr<IoEvents> batch = worker_.take_events();
  if (!batch) return;
  unread_ = {batch->events, batch->bytes.view(), {batch->requests, batch->words}};
  deliver_unread();
  worker_.give_back(std::move(batch));
}

void IoThreads::WorkerHandle::deliver_unread() {
  while (!unread_.events.empty()) {
    const auto [events, bytes, parsed] = unread_;
    const IoEvents::Event& event = events.front();
    const size_t size = event.kind == IoEvents::Kind::kReceived ? event.size : 0;
    unread_ = {
        events.subspan(1),
        bytes.substr(size),
        {parsed.requests.subspan(event.request_count), parsed.words.subspan(event.word_count)}};
    if (event.kind == IoEvents::Kind::kClosed) {
      reactor_.retire(*std::exchange(proxies_[event.slot], nullptr));
      free_slots_.push_back(event.slot);
      continue;
    }
    proxies_[event.slot]->deliver(
        event, bytes.substr(0, size),
        {parsed.requests.first(event.request_count), parsed.words.first(event.word_count)});
  }
}

IoThreads::IoThreads(Reactor& engine, size_t count) {
  while (workers_.size() < count) workers_.push_back(std::make_unique<WorkerHandle>(engine));
}

IoThreads::~IoThreads() = default;

void IoThreads::start_connection(PeerInfo peer, std::shared_ptr<const TlsContext> tls,
                                 SessionFactory& sessions) {
  (*std::ranges::min_element(workers_, {}, &WorkerHandle::connection_count))
      ->open(std::move(peer), std::move(tls), sessions);
}

void IoThreads::send_actions() {
  for (const auto& worker : workers_) worker->send_actions();
}

void IoThreads::join() {
  send_actions();
  for (const auto& worker : workers_) worker->join();
}

}  // namespace ebb
