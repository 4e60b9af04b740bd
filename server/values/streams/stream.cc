#include "server/values/streams/stream.h"

#include <absl/container/btree_map.h>
#include <fmt/compile.h>

#include <algorithm>
#include <iterator>
#include <utility>

#include "server/base/memory.h"
#include "server/values/large/allocated.h"
#include "server/values/streams/consumer_group.h"

namespace ebb {
namespace {

using StreamBlocks = absl::btree_map<StreamId, StreamBlock>;

// The most that a listpack adds to a word.
constexpr size_t kBytesAroundWord = 10;

size_t bytes_of(const StreamBlock& block) {
  return sizeof(StreamBlocks::value_type) + allocation_size(block.capacity() + 1);
}

size_t bytes_of(const Stream::Groups::value_type& group) {
  return sizeof group + 4 * sizeof(void*) + group.first.size() + group.second.memory_bytes();
}

size_t bytes_of(Stream::Words words) {
  size_t bytes = 0;
  for (const std::string_view word : words) bytes += word.size();
  return bytes;
}

bool has_room(const StreamBlock& block, Stream::Words words, const EncodingLimits& limits) {
  const size_t most_bytes =
      limits.stream_node_max_bytes == 0
          ? StreamBlock::kLargestBytes
          : std::min(limits.stream_node_max_bytes, StreamBlock::kLargestBytes);
  return block.bytes().size() + bytes_of(words) < most_bytes &&
         (limits.stream_node_max_entries == 0 ||
          block.live_count() + block.deleted_count() < limits.stream_node_max_entries);
}

}  // namespace

struct Stream::StreamState : Allocated {
  // Calls `change(StreamBlock&)`, accounts for what it did, and drops a block that it emptied.
  template <typename Change>
  void edit_block(StreamBlocks::iterator place, Change change) {
    StreamBlock& block = place->second;
    length -= block.live_count();
    owned_bytes -= bytes_of(block);
    change(block);
    length += block.live_count();
    owned_bytes += bytes_of(block);
    if (block.live_count() == 0) drop_block(place);
  }

  void drop_block(StreamBlocks::iterator place) {
    length -= place->second.live_count();
    owned_bytes -= bytes_of(place->second);
    blocks.erase(place);
  }

  StreamBlocks blocks;  // by base ID; each has a live entry
  Groups groups;
  IdHistory history;
  StreamId first_id;
  size_t length = 0;
  size_t owned_bytes = 0;
};

std::string id_text(StreamId id) {
  return fmt::format(FMT_COMPILE("{}-{}"), id.millis, id.sequence);
}

Stream::Stream() = default;
Stream::Stream(Stream&& other) noexcept = default;
Stream::~Stream() = default;

const Stream::StreamState& Stream::state() const {
  static const StreamState untouched;
  return state_ ? *state_ : untouched;
}

Stream::StreamState& Stream::own_state() {
  if (!state_) state_ = std::make_unique<StreamState>();
  return *state_;
}

size_t Stream::size() const {
  return state().length;
}

size_t Stream::block_count() const {
  return state().blocks.size();
}

size_t Stream::memory_bytes() const {
  return state_ ? allocation_size(sizeof(StreamState)) + state_->owned_bytes : 0;
}

Stream Stream::clone() const {
  const DataHeapScope data_heap;
  Stream copy;
  for (const auto& [base, block] : state().blocks) copy.append_block(base, block);
  copy.set_history(history());
  for (const auto& group : groups()) {
    copy.state_->owned_bytes += bytes_of(*copy.state_->groups.insert(group).first);
  }
  return copy;
}

const Stream::IdHistory& Stream::history() const {
  return state().history;
}

StreamId Stream::first_id() const {
  return state().first_id;
}

StreamId Stream::top_id() const {
  return edge_id(Direction::kBackward);
}

StreamId Stream::edge_id(Direction direction) const {
  StreamId id;
  walk({}, StreamId::max(), direction, [&id](const StreamEntry& entry) {
    id = entry.id();
    return false;
  });
  return id;
}

std::optional<StreamId> Stream::next_id(UnixTime now) const {
  const StreamId by_clock{static_cast<uint64_t>(unix_millis(now)), 0};
  return by_clock > history().last_id ? by_clock : history().last_id.next();
}

void Stream::walk(StreamId low, StreamId high, Direction direction, Visitor visit) const {
  const StreamBlocks& blocks = state().blocks;
  if (direction == Direction::kForward) {
    const auto within = [&](const StreamEntry& entry) {
      return entry.id() < low || (entry.id() <= high && visit(entry));
    };
    auto place = blocks.upper_bound(low);
    if (place != blocks.begin()) --place;
    while (place != blocks.end() && place->second.walk_forward(place->first, within)) ++place;
  } else {
    const auto within = [&](const StreamEntry& entry) {
      return entry.id() > high || (entry.id() >= low && visit(entry));
    };
    auto place = std::make_reverse_iterator(blocks.upper_bound(high));
    while (place != blocks.rend() && place->second.walk_backward(place->first, within)) ++place;
  }
}

std::optional<StreamEntry> Stream::find(StreamId id) const {
  std::optional<StreamEntry> found;
  walk(id, id, Direction::kForward, [&found](const StreamEntry& entry) {
    found = entry;
    return false;
  });
  return found;
}

void Stream::for_each_block(absl::FunctionRef<void(StreamId, const StreamBlock&)> visit) const {
  for (const auto& [base, block] : state().blocks) visit(base, block);
}

bool Stream::can_hold(Words words) {
  return bytes_of(words) + words.size() * kBytesAroundWord <= StreamBlock::kLargestBytes;
}

void Stream::append(StreamId id, Words words, const EncodingLimits& limits) {
  const DataHeapScope data_heap;
  StreamState& stream = own_state();
  bool appended = false;
  if (!stream.blocks.empty()) {
    const auto last = std::prev(stream.blocks.end());
    stream.edit_block(last, [&](StreamBlock& block) {
      appended = has_room(block, words, limits);
      appended ? block.append(last->first, id, words) : block.shrink_to_fit();
    });
  }
  if (!appended) {
    StreamBlock block(words);
    block.append(id, id, words);
    append_block(id, std::move(block));
  }
  stream.history.last_id = id;
  stream.history.entries_added = one_more(stream.history.entries_added);
}

void Stream::append_block(StreamId base, StreamBlock block) {
  const DataHeapScope data_heap;
  StreamState& stream = own_state();
  stream.length += block.live_count();
  stream.owned_bytes += bytes_of(block);
  stream.blocks.emplace_hint(stream.blocks.end(), base, std::move(block));
  if (stream.blocks.size() == 1) stream.first_id = edge_id(Direction::kForward);
}

bool Stream::erase(StreamId id) {
  const DataHeapScope data_heap;
  StreamState& stream = own_state();
  auto place = stream.blocks.upper_bound(id);
  if (place == stream.blocks.begin()) return false;
  --place;
  bool erased = false;
  stream.edit_block(place, [&](StreamBlock& block) { erased = block.erase(place->first, id); });
  if (!erased) return false;
  stream.history.max_deleted_id = std::max(stream.history.max_deleted_id, id);
  if (id == stream.first_id) stream.first_id = edge_id(Direction::kForward);
  return true;
}

size_t Stream::trim(const Trim& trim) {
  const DataHeapScope data_heap;
  StreamState& stream = own_state();
  const size_t before = stream.length;
  if (before <= trim.max_length && stream.first_id >= trim.min_id) return 0;
  while (!stream.blocks.empty()) {
    const auto first = stream.blocks.begin();
    const size_t rest = stream.length - first->second.live_count();
    if (before - rest > trim.limit) break;
    if (rest < trim.max_length && first->second.final_id(first->first) >= trim.min_id) break;
    stream.drop_block(first);
  }
  // After XSETID has lowered the last ID, a block can end with a deleted entry that is above the
  // live ones of later blocks. So the block that looked like the last to cut may not be.
  for (bool emptied = !trim.whole_blocks; emptied && !stream.blocks.empty();) {
    const auto first = stream.blocks.begin();
    const size_t blocks = stream.blocks.size();
    size_t left = stream.length;
    stream.edit_block(first, [&](StreamBlock& block) {
      block.erase_while(first->first, [&](const StreamEntry& entry) {
        return left-- > trim.max_length || entry.id() < trim.min_id;
      });
    });
    emptied = stream.blocks.size() < blocks;
  }
  if (stream.length != before) stream.first_id = edge_id(Direction::kForward);
  return before - stream.length;
}

void Stream::set_history(const IdHistory& history) {
  own_state().history = history;
}

const Stream::Groups& Stream::groups() const {
  return state().groups;
}

const ConsumerGroup* Stream::find_group(std::string_view name) const {
  const auto found = groups().find(name);
  return found == groups().end() ? nullptr : &found->second;
}

bool Stream::add_group(std::string_view name, StreamId last_delivered,
                       std::optional<int64_t> entries_read) {
  const DataHeapScope data_heap;
  const auto [place, is_new] = own_state().groups.try_emplace(std::string(name));
  if (!is_new) return false;
  place->second.last_delivered = last_delivered;
  place->second.entries_read = entries_read;
  state_->owned_bytes += bytes_of(*place);
  return true;
}

bool Stream::remove_group(std::string_view name) {
  const auto found = own_state().groups.find(name);
  if (found == state_->groups.end()) return false;
  state_->owned_bytes -= bytes_of(*found);
  state_->groups.erase(found);
  return true;
}

size_t Stream::edit_group(std::string_view name, absl::FunctionRef<size_t(ConsumerGroup&)> change) {
  ConsumerGroup& group = state_->groups.find(name)->second;
  state_->owned_bytes -= group.memory_bytes();
  const size_t changes = change(group);
  state_->owned_bytes += group.memory_bytes();
  return changes;
}

// Whether XDEL may have taken an entry at or after `id`, from a stream that still has some.
bool Stream::has_gap_from(StreamId id) const {
  const StreamId deleted = history().max_deleted_id;
  return size() > 0 && deleted != StreamId{} && deleted >= id;
}

std::optional<int64_t> Stream::entries_up_to(StreamId id) const {
  const int64_t added = history().entries_added;
  if (added == 0) return 0;
  if (id > history().last_id) return std::nullopt;
  if (size() == 0) return added;
  if (id != StreamId{} && id < history().max_deleted_id) return std::nullopt;
  if (id == history().last_id) return added;
  if (id > first_id() || has_gap_from(first_id())) return std::nullopt;
  return added - static_cast<int64_t>(size()) + (id == first_id() ? 1 : 0);
}

std::optional<int64_t> Stream::lag_of(const ConsumerGroup& group) const {
  // Entries that were trimmed before the group read them will never be read.
  const bool has_all_ahead = group.last_delivered < first_id() && !has_gap_from(first_id());
  if (size() == 0 || has_all_ahead) return static_cast<int64_t>(size());
  const bool is_counted = group.entries_read && !has_gap_from(group.last_delivered);
  const std::optional<int64_t> read =
      is_counted ? group.entries_read : entries_up_to(group.last_delivered);
  return read ? std::optional(history().entries_added - *read) : std::nullopt;
}

void Stream::advance(ConsumerGroup& group, StreamId id) const {
  const bool is_counted = group.entries_read && group.last_delivered >= first_id() &&
                          !has_gap_from(group.last_delivered);
  group.entries_read = is_counted ? one_more(*group.entries_read) : entries_up_to(id);
  group.last_delivered = id;
}

}  // namespace ebb
