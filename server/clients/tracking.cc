#include "server/clients/tracking.h"

#include <algorithm>
#include <bit>
#include <iterator>
#include <memory>
#include <utility>
#include <vector>

#include "server/base/memory.h"

namespace ebb {
namespace {

using TrackingScope = TrackingMode::Scope;

constexpr size_t kMostKeysDroppedPerTurn = 10'000;
constexpr size_t kSlowToFreeTable = 1000;
constexpr size_t kFewReaders = 16;
// The table is also bounded in bytes, since a client can read names of any length, even of keys
// that do not exist.
constexpr size_t kNameBytesPerKey = 256;
constexpr size_t kLeastNameBytes = size_t{16} << 20;

bool wants_this_read(const TrackingMode& mode) {
  switch (mode.scope) {
    case TrackingScope::kRead:
      return true;
    case TrackingScope::kOptIn:
      return mode.caching_given;
    case TrackingScope::kOptOut:
      return !mode.caching_given;
    case TrackingScope::kBroadcast:
      break;
  }
  return false;
}

}  // namespace

void Tracking::start(Client& client, TrackingMode mode) {
  if (client.tracking) mode.prefixes.merge(client.tracking->prefixes);
  for (const std::string& prefix : mode.prefixes) prefixes_[prefix].listeners.insert(client.id);
  client.tracking = std::make_unique<TrackingMode>(std::move(mode));
  trackers_[client.id] = &client;
}

void Tracking::stop(Client& client) {
  if (!client.tracking) return;
  for (const std::string& name : client.tracking->prefixes) {
    const auto prefix = prefixes_.find(name);
    prefix->second.listeners.erase(client.id);
    if (prefix->second.listeners.empty()) prefixes_.erase(prefix);
  }
  client.tracking.reset();
  trackers_.erase(client.id);
  if (!active()) clear_table();
}

void Tracking::key_read(const Client& client, std::string_view key) {
  if (!wants_this_read(*client.tracking)) return;
  const DataHeapScope data_heap;
  auto row = readers_.lower_bound(key);
  if (row == readers_.end() || row->first != key) {
    row = readers_.emplace_hint(row, std::string(key), Readers());
    name_bytes_ += key.size();
  }
  Readers& readers = row->second;
  if (std::ranges::binary_search(readers, client.id)) return;
  // A key that never changes would otherwise gather every client that has ever read it.
  if (readers.size() >= kFewReaders && std::has_single_bit(readers.size())) {
    const auto gone =
        std::ranges::remove_if(readers, [this](ClientId id) { return !trackers_.contains(id); });
    item_count_ -= gone.size();
    readers.erase(gone.begin(), gone.end());
  }
  readers.insert(std::ranges::lower_bound(readers, client.id), client.id);
  ++item_count_;
}

void Tracking::key_changed(std::string_view key, const Client* writer) {
  note_for_broadcast(key, writer != nullptr ? writer->id : 0);
  if (const auto row = readers_.find(key); row != readers_.end()) invalidate(row, writer);
}

void Tracking::everything_changed() {
  for (const auto& [id, tracker] : trackers_) send(*tracker, std::nullopt);
  clear_table();
}

void Tracking::end_turn(bool loading) {
  if (std::exchange(has_broadcasts_, false)) {
    for (auto& [name, prefix] : prefixes_) {
      if (!loading && !prefix.changed.empty()) broadcast(prefix);
      prefix.changed.clear();
    }
  }
  shrink_table();
}

// The longest prefix of `rest` in the map is at or before the last name that is not above it, so
// each step either finds one or shortens `rest` to what it shares with that name.
void Tracking::note_for_broadcast(std::string_view key, ClientId writer) {
  for (std::string_view rest = key;;) {
    const auto above = prefixes_.upper_bound(rest);
    if (above == prefixes_.begin()) return;
    auto& [name, prefix] = *std::prev(above);
    if (!rest.starts_with(name)) {
      rest = {rest.begin(), std::ranges::mismatch(rest, name).in1};
      continue;
    }
    ClientId& only_writer = prefix.changed.emplace(std::string(key), writer).first->second;
    if (only_writer != writer) only_writer = 0;
    has_broadcasts_ = true;
    if (name.empty()) return;
    rest = rest.substr(0, name.size() - 1);
  }
}

void Tracking::broadcast(const Prefix& prefix) {
  std::vector<std::string_view> keys;
  for (const ClientId id : prefix.listeners) {
    Client& listener = *trackers_.at(id);
    keys.clear();
    for (const auto& [key, writer] : prefix.changed) {
      if (writer != id || !listener.tracking->skips_own_writes) keys.emplace_back(key);
    }
    if (!keys.empty()) send(listener, Keys(keys));
  }
}

Tracking::Table::iterator Tracking::invalidate(Table::iterator row, const Client* writer) {
  const std::string_view key = row->first;
  for (const ClientId id : row->second) {
    const auto found = trackers_.find(id);
    if (found == trackers_.end()) continue;
    Client& reader = *found->second;
    const TrackingMode& mode = *reader.tracking;
    if (mode.scope != TrackingScope::kBroadcast && !(mode.skips_own_writes && &reader == writer)) {
      send(reader, Keys(&key, 1));
    }
  }
  item_count_ -= row->second.size();
  name_bytes_ -= key.size();
  return readers_.erase(row);
}

void Tracking::shrink_table() {
  const size_t limit = settings_.tracking_table_max_keys;
  const auto is_over = [&] {
    return readers_.size() > limit ||
           (name_bytes_ > kLeastNameBytes && name_bytes_ / kNameBytesPerKey > limit);
  };
  if (limit == 0 || !is_over()) return;
  // Each turn drops a fraction of the excess. That keeps up with any rate of reads, yet spreads the
  // work of a lowered limit over many turns.
  const size_t excess = readers_.size() > limit ? readers_.size() - limit : readers_.size();
  auto row = readers_.lower_bound(next_to_drop_);
  for (size_t left = std::max(kMostKeysDroppedPerTurn, excess / 64); left > 0 && is_over();
       --left) {
    row = invalidate(row == readers_.end() ? readers_.begin() : row, nullptr);
  }
  next_to_drop_ = row == readers_.end() ? "" : row->first;
}

void Tracking::clear_table() {
  if (readers_.size() >= kSlowToFreeTable || name_bytes_ >= kLeastNameBytes) {
    reclaimer_.discard(std::make_shared<Table>(std::move(readers_)), 0);
  }
  readers_ = Table();
  item_count_ = 0;
  name_bytes_ = 0;
  next_to_drop_ = std::string();
}

void Tracking::send(Client& tracker, std::optional<Keys> keys) {
  if (tracker.closed) return;
  TrackingMode& mode = *tracker.tracking;
  Client* const target = mode.redirect ? clients_.find(*mode.redirect) : &tracker;
  if (target == nullptr) {
    mode.redirect_broken = true;
    if (tracker.protocol == Protocol::kResp2) return;
    const Reply notice = clients_.push(tracker);
    notice.push(2);
    notice.bulk("tracking-redir-broken");
    notice.count(*mode.redirect);
    return clients_.enforce_output_limit(tracker);
  }
  // In RESP2, only a subscribed connection can tell a message from a reply.
  const bool resp3 = target->protocol == Protocol::kResp3;
  if (!resp3 && !(mode.redirect && target->is_subscriber())) return;
  const Reply message = clients_.push(*target);
  message.push(resp3 ? 2 : 3);
  if (!resp3) message.bulk("message");
  message.bulk(resp3 ? "invalidate" : "__redis__:invalidate");
  keys ? message.bulks(*keys) : message.null();
  clients_.enforce_output_limit(*target);
}

}  // namespace ebb
