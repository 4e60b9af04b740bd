#include "server/clients/waits.h"

#include <algorithm>
#include <utility>

#include "persistence/common/check.h"

namespace ebb {

bool PendingReply::awaited() const {
  const Client* const client = waits_->clients_.find(client_);
  return client != nullptr && client->wait && client->wait->serial == serial_;
}

void PendingReply::finish(const ReplyWriter& write) const {
  if (!awaited()) return;
  Client& client = *waits_->clients_.find(client_);
  if (client.reply_mode == ReplyMode::kOn) write(waits_->clients_.push(client));
  waits_->resume(client);
}

void Waits::block(Client& client, Arguments request, Arguments keys, ValueType type,
                  std::optional<Millis> timeout) {
  Wait& wait = begin(client, Wait::Kind::kBlocked, timeout);
  wait.on_timeout = [](Reply reply) { reply.null_array(); };
  wait.request.emplace(request);
  wait.type = type;
  for (const std::string_view key : keys) {
    const auto queue = queues_.try_emplace(KeyName(client.database, key)).first;
    std::list<Client*>& line = queue->second;
    if (!line.empty() && line.back() == &client) continue;  // the key was named twice
    wait.places.emplace_back(queue, line.insert(line.end(), &client));
  }
}

void Waits::retry_when_gone(Client& client) {
  if (!std::exchange(client.wait->retries_when_gone, true)) ++retrying_when_gone_;
}

PendingReply Waits::suspend(Client& client, std::optional<Millis> timeout, ReplyWriter on_timeout) {
  Wait& wait = begin(client, Wait::Kind::kSuspended, timeout);
  wait.on_timeout = std::move(on_timeout);
  return {*this, client.id, wait.serial};
}

void Waits::park(Client& client) {
  begin(client, Wait::Kind::kParked, std::nullopt);
  parked_.push_back(client.id);
}

void Waits::resume(Client& client) {
  forget(client);
  client.last_active = loop_.clock().steady();
  if (!client.input.empty() || client.input_ended) clients_.schedule(client);
}

bool Waits::unblock(Client& client, std::optional<std::string_view> error) {
  if (!client.wait || !client.wait->on_timeout) return false;
  if (client.wait->on_unblock) client.wait->on_unblock(error);
  const ReplyWriter refuse = [error](Reply reply) { reply.error(*error); };
  PendingReply(*this, client.id, client.wait->serial)
      .finish(error ? refuse : client.wait->on_timeout);
  return true;
}

void Waits::unblock_all(std::string_view error) {
  for (const auto& [id, client] : clients_.all()) unblock(*client, error);
}

void Waits::retry_parked() {
  for (const ClientId id : std::exchange(parked_, {})) {
    Client* const client = clients_.find(id);
    if (client != nullptr && client->wait && client->wait->kind == Wait::Kind::kParked) {
      resume(*client);
    }
  }
}

void Waits::forget(Client& client) {
  if (!client.wait) return;
  for (const auto& [queue, place] : client.wait->places) {
    queue->second.erase(place);
    if (queue->second.empty()) queues_.erase(queue);
  }
  --waiting_count_;
  if (client.wait->timer) --timed_count_;
  if (client.wait->retries_when_gone) --retrying_when_gone_;
  client.wait.reset();
}

void Waits::database_replaced(uint32_t database) {
  for (auto queue = queues_.lower_bound(KeyView(database, ""));
       queue != queues_.end() && queue->first.first == database; ++queue) {
    mark_ready(queue->first);
  }
}

KeyName Waits::take_ready_key() {
  KeyName key = std::move(ready_.front());
  ready_.pop_front();
  ready_set_.erase(key);
  return key;
}

Client* Waits::blocked_on(const KeyName& key, const Client* skipped) const {
  const auto queue = queues_.find(key);
  if (queue == queues_.end()) return nullptr;
  auto next = queue->second.begin();
  if (skipped != nullptr) {
    const auto place = std::ranges::find_if(
        skipped->wait->places, [&queue](const auto& each) { return each.first == queue; });
    next = std::next(place->second);
  }
  // A client that is being closed would never get the element that was popped for it.
  while (next != queue->second.end() && (*next)->closing_since) ++next;
  return next != queue->second.end() ? *next : nullptr;
}

size_t Waits::keys_retried_when_gone() const {
  if (retrying_when_gone_ == 0) return 0;
  const auto retries = [](const Client* client) { return client->wait->retries_when_gone; };
  return static_cast<size_t>(std::ranges::count_if(
      queues_, [&](const auto& queue) { return std::ranges::any_of(queue.second, retries); }));
}

Wait& Waits::begin(Client& client, Wait::Kind kind, std::optional<Millis> timeout) {
  EBB_CHECK(!client.wait);
  client.wait = std::make_unique<Wait>();
  client.wait->kind = kind;
  client.wait->serial = next_serial_++;
  ++waiting_count_;
  if (timeout) {
    ++timed_count_;
    client.wait->timer.emplace(loop_, [this, &client] { unblock(client, std::nullopt); });
    client.wait->timer->start(*timeout);
  }
  return *client.wait;
}

void Waits::mark_ready(KeyView key) {
  if (queues_.contains(key) && ready_set_.emplace(key).second) ready_.emplace_back(key);
}

}  // namespace ebb
