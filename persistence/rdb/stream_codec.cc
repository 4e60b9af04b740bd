#include "persistence/rdb/stream_codec.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <optional>
#include <string>

#include "persistence/common/errors.h"
#include "persistence/dataset/stream_part.h"
#include "persistence/rdb/stream_block.h"

namespace ebb::rdb {
namespace {

// An ID as two big-endian numbers.
using RawStreamId = std::array<uint64_t, 2>;

Result<StreamId> id_from_raw(std::string_view bytes) {
  RawStreamId raw;
  if (bytes.size() != sizeof raw) return damaged("a stream node's key is not an ID");
  std::memcpy(raw.data(), bytes.data(), sizeof raw);
  return StreamId{std::byteswap(raw[0]), std::byteswap(raw[1])};
}

// Redis's counters can wrap into the sign bit. Ours stop short of it.
int64_t saturated(uint64_t counter) {
  return static_cast<int64_t>(std::min<uint64_t>(counter, INT64_MAX));
}

class StreamReader {
 public:
  StreamReader(Decoder& decoder, Type type, EntrySink& sink)
      : decoder_(decoder), type_(type), sink_(sink) {}

  Status read() {
    for (uint64_t left = EBB_TRY(decoder_.length()); left > 0; --left) EBB_TRY(read_block());
    const stream_part::Totals totals = EBB_TRY(read_totals());
    EBB_TRY(stream_part::send(sink_, totals));
    for (uint64_t left = totals.group_count; left > 0; --left) EBB_TRY(read_group());
    return {};
  }

 private:
  Status read_block() {
    const StreamId base = EBB_TRY(id_from_raw(EBB_TRY(decoder_.string())));
    const StreamBlock block = EBB_TRY(StreamBlock::parse(base, EBB_TRY(decoder_.string())));
    if (block.live_count() == 0) return {};  // XTRIM with MINID can leave such a node in Redis
    if (base <= last_live_) return damaged("a stream's nodes are out of order");
    block.walk_forward(base, [this](const StreamEntry& entry) {
      if (length_++ == 0) first_live_ = entry.id();
      last_live_ = entry.id();
      return true;
    });
    return stream_part::send(sink_, stream_part::BlockPart{base}, block.bytes());
  }

  Result<stream_part::Totals> read_totals() {
    stream_part::Totals totals{.length = length_, .first_id = first_live_};
    // Redis has written files that overstate the length, and loads them. The entries decide.
    const uint64_t stated_length = EBB_TRY(decoder_.length());
    if (stated_length < length_ || (stated_length > 0 && length_ == 0)) {
      return damaged("a stream's length contradicts its entries");
    }
    totals.last_id = EBB_TRY(read_id());
    if (totals.last_id < last_live_) return damaged("a stream has entries beyond its last ID");
    uint64_t added = length_;
    if (type_ != Type::kStream1) {
      EBB_TRY(read_id());  // the first ID, which the entries have already given
      totals.max_deleted_id = EBB_TRY(read_id());
      added = EBB_TRY(decoder_.length());
    }
    if (added < length_) return damaged("a stream has more entries than were ever added");
    totals.entries_added = saturated(added);
    totals.group_count = EBB_TRY(decoder_.length());
    return totals;
  }

  Status read_group() {
    using stream_part::GroupPart;
    const std::string name(EBB_TRY(decoder_.string()));
    GroupPart group{.last_delivered = EBB_TRY(read_id()), .entries_read = GroupPart::kNotStored};
    if (type_ != Type::kStream1) {
      group.entries_read =
          std::max(GroupPart::kUnknown, static_cast<int64_t>(EBB_TRY(decoder_.length())));
    }
    group.pending_count = EBB_TRY(decoder_.length());
    EBB_TRY(stream_part::send(sink_, group, name));
    EBB_TRY(read_pending(group.pending_count));

    const uint64_t consumers = EBB_TRY(decoder_.length());
    EBB_TRY(stream_part::send(sink_, stream_part::Consumers{consumers}));
    uint64_t owned = 0;
    for (uint64_t left = consumers; left > 0; --left) owned += EBB_TRY(read_consumer());
    if (owned != group.pending_count) {
      return damaged("a group's pending entries are not those of its consumers");
    }
    return {};
  }

  Status read_pending(uint64_t count) {
    for (std::optional<StreamId> previous; count > 0; --count) {
      const StreamId id = EBB_TRY(read_raw_id());
      if (id <= previous) return damaged("a group's pending entries are out of order");
      previous = id;
      const UnixTime delivered = EBB_TRY(read_time());
      const int64_t deliveries = saturated(EBB_TRY(decoder_.length()));
      EBB_TRY(stream_part::send(sink_, stream_part::PendingPart{id, delivered, deliveries}));
    }
    return {};
  }

  // Returns how many pending entries it owns.
  Result<uint64_t> read_consumer() {
    const std::string name(EBB_TRY(decoder_.string()));
    stream_part::ConsumerPart consumer{.seen = EBB_TRY(read_time())};
    consumer.active_millis = unix_millis(consumer.seen);
    if (type_ == Type::kStream3) {
      consumer.active_millis = EBB_TRY(decoder_.input().take_number<int64_t>());
    }
    consumer.owned_count = EBB_TRY(decoder_.length());
    EBB_TRY(stream_part::send(sink_, consumer, name));
    for (uint64_t left = consumer.owned_count; left > 0; --left) {
      const StreamId id = EBB_TRY(read_raw_id());
      EBB_TRY(stream_part::send(sink_, stream_part::Owned{id}));
    }
    return consumer.owned_count;
  }

  Result<StreamId> read_id() {
    const uint64_t millis = EBB_TRY(decoder_.length());
    return StreamId{millis, EBB_TRY(decoder_.length())};
  }

  Result<StreamId> read_raw_id() {
    return id_from_raw(EBB_TRY(decoder_.input().take(sizeof(RawStreamId))));
  }

  // Never negative, so that the time since then cannot overflow.
  Result<UnixTime> read_time() {
    return unix_time(std::max<int64_t>(0, EBB_TRY(decoder_.input().take_number<int64_t>())));
  }

  Decoder& decoder_;
  const Type type_;
  EntrySink& sink_;
  uint64_t length_ = 0;
  StreamId first_live_;
  std::optional<StreamId> last_live_;
};

class StreamPartWriter {
 public:
  explicit StreamPartWriter(Encoder& encoder) : encoder_(encoder) {}

  void operator()(const stream_part::BlockPart& block, std::string_view bytes) const {
    encoder_.put_length(sizeof(RawStreamId));
    put_raw_id(block.base);
    encoder_.put_string(bytes);
  }
  void operator()(const stream_part::Totals& totals, std::string_view /*bytes*/) const {
    encoder_.put_length(totals.length);
    put_id(totals.last_id);
    put_id(totals.first_id);
    put_id(totals.max_deleted_id);
    encoder_.put_length(static_cast<uint64_t>(totals.entries_added));
    encoder_.put_length(totals.group_count);
  }
  void operator()(const stream_part::GroupPart& group, std::string_view name) const {
    encoder_.put_string(name);
    put_id(group.last_delivered);
    encoder_.put_length(static_cast<uint64_t>(group.entries_read));
    encoder_.put_length(group.pending_count);
  }
  void operator()(const stream_part::PendingPart& pending, std::string_view /*bytes*/) const {
    put_raw_id(pending.id);
    encoder_.put_number(unix_millis(pending.delivered));
    encoder_.put_length(static_cast<uint64_t>(pending.deliveries));
  }
  void operator()(const stream_part::Consumers& consumers, std::string_view /*bytes*/) const {
    encoder_.put_length(consumers.count);
  }
  void operator()(const stream_part::ConsumerPart& consumer, std::string_view name) const {
    encoder_.put_string(name);
    encoder_.put_number(unix_millis(consumer.seen));
    encoder_.put_length(consumer.owned_count);
  }
  void operator()(const stream_part::Owned& owned, std::string_view /*bytes*/) const {
    put_raw_id(owned.id);
  }

 private:
  void put_id(StreamId id) const {
    encoder_.put_length(id.millis);
    encoder_.put_length(id.sequence);
  }
  void put_raw_id(StreamId id) const {
    const RawStreamId raw{std::byteswap(id.millis), std::byteswap(id.sequence)};
    encoder_.put_bytes({reinterpret_cast<const char*>(raw.data()), sizeof raw});
  }

  Encoder& encoder_;
};

}  // namespace

Status read_stream(Decoder& decoder, Type type, EntrySink& sink) {
  return StreamReader(decoder, type, sink).read();
}

void put_stream_part(Encoder& encoder, const Element& element) {
  stream_part::receive(element, StreamPartWriter(encoder));
}

}  // namespace ebb::rdb
