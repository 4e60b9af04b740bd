#include "server/net/io_worker.h"

#include <pthread.h>

#include <algorithm>
#include <array>
#include <utility>

#include "server/net/connection.h"
#include "server/protocol/usual_request.h"

namespace ebb {
namespace {

// The most input that one connection may add to a batch of events. The engine runs more than this
// for a connection in one turn, so a backlog cannot grow.
constexpr size_t kConnectionShare = size_t{64} << 10;
constexpr size_t kMostWordsAhead = 128;
constexpr size_t kKeptOutputBytes = 1024;

// The bytes may begin in the middle of a request. The engine knows, and then ignores the result.
void parse_ahead(std::string_view bytes, IoEvents& batch, IoEvents::Event& event) {
  std::array<std::string_view, kMostWordsAhead> words;
  for (;;) {
    const auto [size, word_count] = read_usual_request(bytes, words);
    if (size == 0) return;
    batch.words.insert(batch.words.end(), words.begin(), words.begin() + word_count);
    batch.requests.push_back({bytes.substr(0, size), word_count});
    ++event.request_count;
    event.word_count += static_cast<uint32_t>(word_count);
    bytes.remove_prefix(size);
  }
}

}  // namespace

// The session that a socket sees on an I/O thread. The real one is on the engine's thread.
class IoWorker::SessionProxy final : public Session {
 public:
  SessionProxy(IoWorker& worker, IoSlot slot, Transport& transport)
      : worker_(worker), slot_(slot), transport_(transport) {}

  std::span<char> input_space() override {
    if (paused_) return {};
    if (std::exchange(batch_number_, worker_.batch_number_) != worker_.batch_number_)
      share_used_ = 0;
    ByteBuffer& bytes = worker_.batch_->bytes;
    const size_t share = kConnectionShare - share_used_;
    // A read that is cut short would end inside a request, and leave its parsing to the engine.
    if (share == 0 || IoEvents::kMostBytes - bytes.size() < share) {
      worker_.refused_input_ = true;
      return {};
    }
    return bytes.prepare(share).first(share);
  }

  void received(size_t bytes) override {
    IoEvents& batch = *worker_.batch_;
    share_used_ += bytes;
    batch.bytes.commit(bytes);
    parse_ahead(batch.bytes.view().substr(batch.bytes.size() - bytes), batch,
                report(IoEvents::Kind::kReceived, bytes));
  }

  std::string_view output() override { return unbuffered_.empty() ? unsent_.view() : unbuffered_; }

  void sent(size_t bytes) override {
    if (unbuffered_.empty()) {
      unsent_.consume(bytes);
      unsent_.shrink(kKeptOutputBytes);
    } else {
      unbuffered_.remove_prefix(bytes);
    }
    unreported_ += bytes;
    report_progress();
    if (finishing_) finish();
  }

  void ended(bool writable) override {
    report(writable ? IoEvents::Kind::kEnded : IoEvents::Kind::kFailed);
    if (finishing_) finish();
  }

  // Only what the socket does not take at once is copied.
  void send(std::string_view bytes) {
    if (!unsent_.empty()) return unsent_.append(bytes);
    unbuffered_ = bytes;
    transport_.flush();
    unsent_.append(std::exchange(unbuffered_, {}));
  }

  void confirm() {
    confirming_ = true;
    report_progress();
  }

  void finish() {
    finishing_ = !transport_.finish();
    if (!finishing_) report(IoEvents::Kind::kFinished);
  }

  void pause(bool paused) { paused_ = paused; }

  void close() {
    transport_.close();
    report(IoEvents::Kind::kClosed);
  }

 private:
  IoEvents::Event& report(IoEvents::Kind kind, size_t size = 0) {
    return worker_.batch_->events.emplace_back(
        IoEvents::Event{kind, slot_, static_cast<uint32_t>(size)});
  }

  // Most replies are never reported on their own, since that would cost the engine a turn.
  void report_progress() {
    const bool confirmed = confirming_ && output().empty();
    if (!confirmed && unreported_ < kIoOutputWindow / 4) return;
    confirming_ = false;
    report(IoEvents::Kind::kSent, std::exchange(unreported_, 0));
  }

  IoWorker& worker_;
  const IoSlot slot_;
  Transport& transport_;
  uint64_t batch_number_ = 0;
  size_t share_used_ = 0;  // of that batch
  bool paused_ = false;
  bool confirming_ = false;
  bool finishing_ = false;
  std::string_view unbuffered_;  // within the actions, during `send`
  ByteBuffer unsent_;
  size_t unreported_ = 0;
};

IoWorker::IoWorker(Reactor& engine) : engine_(engine), reactor_(&engine) {
  reactor_.on_turn_end([this] { publish(); });
  thread_ = std::jthread([this] {
    ::pthread_setname_np(::pthread_self(), "ebb-io");
    reactor_.run();
  });
}

IoWorker::~IoWorker() {
  join();
}

void IoWorker::send(std::unique_ptr<IoActions> actions) {
  reactor_.post([this, actions = std::move(actions)]() mutable {
    apply(*actions);
    spare_actions_.give_back(std::move(actions));
  });
}

std::unique_ptr<IoEvents> IoWorker::take_events() {
  std::unique_lock lock(mutex_);
  std::unique_ptr<IoEvents> batch = std::move(published_);
  const bool has_more = std::exchange(has_more_, false);
  lock.unlock();
  if (has_more) reactor_.post([] {});
  return batch;
}

void IoWorker::join() {
  if (!thread_.joinable()) return;
  reactor_.stop();
  thread_.join();
}

Session& IoWorker::connect(PeerInfo /*peer*/, Transport& transport) {
  if (proxies_.size() <= opening_) proxies_.resize(opening_ + 1);
  return *(proxies_[opening_] = std::make_unique<SessionProxy>(*this, opening_, transport));
}

void IoWorker::apply(const IoActions& actions) {
  std::string_view bytes = actions.bytes.view();
  auto opened = actions.opened.begin();
  for (const auto [kind, slot, size] : actions.actions) {
    switch (kind) {
      case IoActions::Kind::kOpen:
        opening_ = slot;
        start_connection(reactor_, opened->peer, opened->tls.get(), *this);
        ++opened;
        break;
      case IoActions::Kind::kSend:
        proxies_[slot]->send(bytes.substr(0, size));
        bytes.remove_prefix(size);
        break;
      case IoActions::Kind::kConfirm:
        proxies_[slot]->confirm();
        break;
      case IoActions::Kind::kFinish:
        proxies_[slot]->finish();
        break;
      case IoActions::Kind::kPause:
      case IoActions::Kind::kResume:
        proxies_[slot]->pause(kind == IoActions::Kind::kPause);
        break;
      case IoActions::Kind::kClose:
        std::exchange(proxies_[slot], nullptr)->close();
        break;
    }
  }
}

void IoWorker::publish() {
  if (batch_->events.empty()) return;
  {
    const std::lock_guard lock(mutex_);
    has_more_ = published_ != nullptr;
    if (has_more_) return;
    published_ = std::move(batch_);
  }
  engine_.post([] {});
  batch_ = spare_events_.take();
  ++batch_number_;
  if (std::exchange(refused_input_, false)) reactor_.post([] {});
}

}  // namespace ebb
