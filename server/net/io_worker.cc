#include "server/net/io_worker.h"

#include <pthread.h>

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

#include "server/protocol/usual_request.h"

namespace ebb {
namespace {

// Of one batch of news. It is what the engine would read for a connection in one turn, and less
// than it runs, so a backlog cannot grow.
constexpr size_t kConnectionShare = size_t{64} << 10;
constexpr size_t kMostWordsAhead = 128;
constexpr size_t kKeptOutputBytes = 1024;

// The bytes may begin in the middle of a request. The engine knows, and then ignores the result.
void parse_ahead(std::string_view bytes, IoNews& news, IoNews::Event& event) {
  std::array<std::string_view, kMostWordsAhead> words;
  for (;;) {
    const auto [size, word_count] = read_usual_request(bytes, words);
    if (size == 0) return;
    news.words.insert(news.words.end(), words.begin(), words.begin() + word_count);
    news.requests.push_back({bytes.substr(0, size), word_count});
    ++event.request_count;
    event.word_count += static_cast<uint32_t>(word_count);
    bytes.remove_prefix(size);
  }
}

}  // namespace

// Stands in for a session of the engine's.
class IoWorker::Relay final : public Session {
 public:
  Relay(IoWorker& worker, IoSlot slot, Transport& transport)
      : worker_(worker), slot_(slot), transport_(transport) {}

  std::span<char> input_space() override {
    if (paused_) return {};
    if (std::exchange(news_number_, worker_.news_number_) != worker_.news_number_) share_used_ = 0;
    ByteBuffer& bytes = worker_.news_->bytes;
    const size_t share = kConnectionShare - share_used_;
    // A read that is cut short would end inside a request, and leave its parsing to the engine.
    if (share == 0 || IoNews::kMostBytes - bytes.size() < share) {
      worker_.refused_input_ = true;
      return {};
    }
    return bytes.prepare(share).first(share);
  }

  void received(size_t bytes) override {
    IoNews& news = *worker_.news_;
    share_used_ += bytes;
    news.bytes.commit(bytes);
    parse_ahead(news.bytes.view().substr(news.bytes.size() - bytes), news,
                report(IoNews::Kind::kReceived, bytes));
  }

  std::string_view output() override { return fresh_.empty() ? unsent_.view() : fresh_; }

  void sent(size_t bytes) override {
    if (fresh_.empty()) {
      unsent_.consume(bytes);
      unsent_.shrink(kKeptOutputBytes);
    } else {
      fresh_.remove_prefix(bytes);
    }
    unreported_ += bytes;
    report_progress();
    if (finishing_) finish();
  }

  void ended(bool writable) override {
    report(writable ? IoNews::Kind::kEnded : IoNews::Kind::kFailed);
    if (finishing_) finish();
  }

  // Only what the socket does not take at once is copied.
  void send(std::string_view bytes) {
    if (!unsent_.empty()) return unsent_.append(bytes);
    fresh_ = bytes;
    transport_.flush();
    unsent_.append(std::exchange(fresh_, {}));
  }

  void confirm() {
    confirming_ = true;
    report_progress();
  }

  void finish() {
    finishing_ = !transport_.finish();
    if (!finishing_) report(IoNews::Kind::kFinished);
  }

  void pause(bool paused) { paused_ = paused; }

  void close() {
    transport_.close();
    report(IoNews::Kind::kClosed);
  }

 private:
  IoNews::Event& report(IoNews::Kind kind, size_t size = 0) {
    return worker_.news_->events.emplace_back(
        IoNews::Event{kind, slot_, static_cast<uint32_t>(size)});
  }

  // Most replies are never reported on their own, since that would cost the engine a turn.
  void report_progress() {
    const bool confirmed = confirming_ && output().empty();
    if (!confirmed && unreported_ < kIoOutputWindow / 4) return;
    confirming_ = false;
    report(IoNews::Kind::kSent, std::exchange(unreported_, 0));
  }

  IoWorker& worker_;
  const IoSlot slot_;
  Transport& transport_;
  uint64_t news_number_ = 0;
  size_t share_used_ = 0;  // of that batch
  bool paused_ = false;
  bool confirming_ = false;
  bool finishing_ = false;
  std::string_view fresh_;  // within the orders, during `send`
  ByteBuffer unsent_;
  size_t unreported_ = 0;
};

IoWorker::IoWorker(EventLoop& engine) : engine_(engine) {
  std::tie(network_, reactor_) = create_reactor(engine.clock());
  network_->on_turn_end([this] { publish(); });
  thread_ = std::jthread([this] {
    ::pthread_setname_np(::pthread_self(), "ebb-io");
    network_->run();
  });
}

IoWorker::~IoWorker() {
  join();
}

void IoWorker::send(std::unique_ptr<IoOrders> orders) {
  network_->post([this, orders = std::move(orders)]() mutable {
    carry_out(*orders);
    spare_orders_.give_back(std::move(orders));
  });
}

std::unique_ptr<IoNews> IoWorker::take_news() {
  std::unique_lock lock(mutex_);
  std::unique_ptr<IoNews> news = std::move(published_);
  const bool has_more = std::exchange(has_more_, false);
  lock.unlock();
  if (has_more) network_->post([] {});
  return news;
}

void IoWorker::join() {
  if (!thread_.joinable()) return;
  network_->stop();
  thread_.join();
}

Session& IoWorker::connect(PeerInfo /*peer*/, Transport& transport) {
  if (relays_.size() <= opening_) relays_.resize(opening_ + 1);
  return *(relays_[opening_] = std::make_unique<Relay>(*this, opening_, transport));
}

void IoWorker::carry_out(const IoOrders& orders) {
  std::string_view bytes = orders.bytes.view();
  auto opened = orders.opened.begin();
  for (const auto [kind, slot, size] : orders.orders) {
    switch (kind) {
      case IoOrders::Kind::kOpen:
        opening_ = slot;
        start_connection(*reactor_, opened->peer, opened->tls.get(), *this);
        ++opened;
        break;
      case IoOrders::Kind::kSend:
        relays_[slot]->send(bytes.substr(0, size));
        bytes.remove_prefix(size);
        break;
      case IoOrders::Kind::kConfirm:
        relays_[slot]->confirm();
        break;
      case IoOrders::Kind::kFinish:
        relays_[slot]->finish();
        break;
      case IoOrders::Kind::kPause:
      case IoOrders::Kind::kResume:
        relays_[slot]->pause(kind == IoOrders::Kind::kPause);
        break;
      case IoOrders::Kind::kClose:
        std::exchange(relays_[slot], nullptr)->close();
        break;
    }
  }
}

void IoWorker::publish() {
  if (news_->events.empty()) return;
  {
    const std::lock_guard lock(mutex_);
    has_more_ = published_ != nullptr;
    if (has_more_) return;
    published_ = std::move(news_);
  }
  engine_.post([] {});
  news_ = spare_news_.take();
  ++news_number_;
  if (std::exchange(refused_input_, false)) network_->post([] {});
}

}  // namespace ebb
