#include "server/commands/debug/digest.h"

#include <fmt/format.h>

#include <bit>

#include "persistence/common/check.h"
#include "server/keyspace/value.h"
#include "server/values/streams/consumer_group.h"

namespace ebb {
namespace {

// Mixing depends on order. Adding digests does not.
using Digest = __uint128_t;

Digest mixed(Digest digest, std::string_view bytes) {
  const auto high = static_cast<uint64_t>(digest >> 64);
  const auto low = static_cast<uint64_t>(digest);
  return Digest{hash_bytes(bytes, low) + high} << 64 | hash_bytes(bytes, ~high + low * 3);
}

Digest mixed(Digest digest, uint64_t number) {
  return mixed(digest, std::string_view(reinterpret_cast<const char*>(&number), sizeof number));
}

Digest mixed(Digest digest, StreamId id) {
  return mixed(mixed(digest, id.millis), id.sequence);
}

Digest mixed(Digest digest, const ConsumerGroup& group) {
  digest = mixed(digest, group.last_delivered);
  digest = mixed(digest, static_cast<uint64_t>(group.entries_read.value_or(-1)));
  for (const auto& [name, consumer] : group.consumers()) digest = mixed(digest, name);
  for (const auto& [id, delivery] : group.pending()) {
    digest = mixed(mixed(digest, id), delivery.owner->name);
    digest = mixed(digest, static_cast<uint64_t>(unix_millis(delivery.time)));
    digest = mixed(digest, static_cast<uint64_t>(delivery.count));
  }
  return digest;
}

// The digest leaves out how the stream is cut into blocks and when its consumers were last seen,
// since those differ between nodes.
Digest mixed(Digest digest, const Stream& stream) {
  stream.walk({}, StreamId::max(), Direction::kForward, [&digest](const StreamEntry& entry) {
    digest = mixed(digest, entry.id());
    entry.for_each_word([&digest](std::string_view word) { digest = mixed(digest, word); });
    return true;
  });
  const Stream::IdHistory& history = stream.history();
  digest = mixed(mixed(digest, history.last_id), history.max_deleted_id);
  digest = mixed(digest, static_cast<uint64_t>(history.entries_added));
  for (const auto& [name, group] : stream.groups()) digest = mixed(mixed(digest, name), group);
  return digest;
}

class ValueDigester final : public EntrySink {
 public:
  Status begin(const EntryHeader& header) override {
    ordered_ = header.type == ValueType::kList;
    start_ = mixed(0, static_cast<uint64_t>(header.type));
    if (header.deadline) {
      start_ = mixed(start_, static_cast<uint64_t>(unix_millis(*header.deadline)));
    }
    return {};
  }

  Status add(const Element& element) override {
    const Digest placed = ordered_ ? mixed(start_, position_++) : start_;
    // Adding zero turns -0 into 0: the encodings do not agree on which they keep.
    const auto score = std::bit_cast<uint64_t>(element.score + 0.0);
    const Digest digest = mixed(mixed(mixed(placed, element.text), element.value), score);
    sum_ += element.deadline ? mixed(digest, static_cast<uint64_t>(unix_millis(*element.deadline)))
                             : digest;
    return {};
  }

  Status end() override { return {}; }

  Digest start() const { return start_; }
  Digest sum() const { return sum_; }

 private:
  bool ordered_ = false;
  uint64_t position_ = 0;
  Digest start_ = 0;
  Digest sum_ = 0;
};

Digest value_digest(const Entry& entry) {
  ValueDigester digester;
  if (entry.type() == ValueType::kStream) {
    EBB_CHECK(digester.begin(header_of(entry, 0)).has_value());
    return mixed(digester.start(), entry.as<Stream>());
  }
  EBB_CHECK(write_entry(entry, 0, digester).has_value());
  return digester.sum();
}

std::string in_hexadecimal(Digest digest) {
  return fmt::format("{:040x}", digest);
}

}  // namespace

std::string digest_of(const Entry* entry) {
  return in_hexadecimal(entry != nullptr ? value_digest(*entry) : 0);
}

std::string digest_of(const Keyspace& keyspace) {
  Digest sum = 0;
  for (uint32_t number = 0; number < keyspace.database_count(); ++number) {
    keyspace.database(number).table().for_each([&](const Entry* entry) {
      sum += mixed(mixed(value_digest(*entry), entry->key()), number);
    });
  }
  return in_hexadecimal(sum);
}

}  // namespace ebb
