#include "persistence/rdb/stream_block.h"

#include <optional>

#include "persistence/common/errors.h"
#include "persistence/rdb/listpack.h"
#include "persistence/rdb/packed.h"

namespace ebb {
namespace {

using rdb::kListpackHeaderBytes;
using rdb::ListpackCursor;
using rdb::ListpackWriter;

constexpr int64_t kDeletedFlag = 1;
constexpr int64_t kSharedFieldsFlag = 2;
// The flags and the two halves of the ID.
constexpr size_t kLeadingItems = 3;

size_t take_count(ListpackCursor& cursor) {
  return static_cast<size_t>(cursor.take_number());
}

// Differences wrap around, since a later entry may have a lower sequence than the base.
StreamId id_from(StreamId base, int64_t millis, int64_t sequence) {
  return {base.millis + static_cast<uint64_t>(millis),
          base.sequence + static_cast<uint64_t>(sequence)};
}

const char* start_of_entry_before(const char* end) {
  ListpackCursor cursor(end);
  cursor.step_back(1);
  ListpackCursor items = cursor;
  cursor.step_back(take_count(items));
  return cursor.place();
}

// Checks that the items of a well-formed listpack make up a block.
class BlockChecker {
 public:
  BlockChecker(StreamId base, const std::string& bytes)
      : base_(base), cursor_(&bytes[kListpackHeaderBytes]) {}

  Status check() {
    const uint64_t live = EBB_TRY(count());
    const uint64_t deleted = EBB_TRY(count());
    shared_fields_ = EBB_TRY(count());
    EBB_TRY(skip(shared_fields_));
    if (EBB_TRY(number()) != 0) return damaged("a stream node's header does not end");
    while (!cursor_.at_end()) EBB_TRY(check_entry());
    if (live != live_ || deleted != deleted_) {
      return damaged("a stream node contradicts its counts of entries");
    }
    return {};
  }

 private:
  Status check_entry() {
    const uint64_t flags = EBB_TRY(count());
    if (flags > (kDeletedFlag | kSharedFieldsFlag)) {
      return damaged("a stream entry has the unknown flags {}", flags);
    }
    const int64_t millis = EBB_TRY(number());
    const StreamId id = id_from(base_, millis, EBB_TRY(number()));
    // Only live entries must rise, because XSETID can move the last ID back below deleted ones.
    if (id < base_ || id <= last_live_) return damaged("a stream's entries are out of order");
    const bool is_live = (flags & kDeletedFlag) == 0;
    if (is_live) last_live_ = id;
    ++(is_live ? live_ : deleted_);

    const bool shares = (flags & kSharedFieldsFlag) != 0;
    const uint64_t words = shares ? shared_fields_ : 2 * EBB_TRY(count());
    if (words == 0) return damaged("a stream entry has no fields");
    EBB_TRY(skip(words));
    if (EBB_TRY(count()) != kLeadingItems + words + (shares ? 0 : 1)) {
      return damaged("a stream entry contradicts its own size");
    }
    return {};
  }

  Result<int64_t> number() {
    if (!cursor_.at_number()) return damaged("a stream node lacks a number where one is due");
    return cursor_.take_number();
  }

  Result<uint64_t> count() {
    const int64_t value = EBB_TRY(number());
    if (value < 0) return damaged("a stream node has a negative count");
    return static_cast<uint64_t>(value);
  }

  Status skip(uint64_t items) {
    for (; items > 0; --items) {
      if (cursor_.at_end()) return damaged("a stream node ends too soon");
      cursor_.skip(1);
    }
    return {};
  }

  const StreamId base_;
  ListpackCursor cursor_;
  uint64_t shared_fields_ = 0;
  uint64_t live_ = 0;
  uint64_t deleted_ = 0;
  std::optional<StreamId> last_live_;
};

}  // namespace

void StreamEntry::for_each_word(absl::FunctionRef<void(std::string_view)> visit) const {
  ListpackCursor values(values_);
  ListpackCursor shared(shared_fields_);
  for (size_t field = 0; field < field_count_; ++field) {
    (shared_fields_ != nullptr ? shared : values).take_text(visit);
    values.take_text(visit);
  }
}

struct StreamBlock::Header {
  size_t field_count;
  const char* fields;
  const char* entries;
};

StreamBlock::StreamBlock(Words words) {
  ListpackWriter writer(bytes_);
  writer.add_number(0);
  writer.add_number(0);
  writer.add_number(std::ssize(words) / 2);
  for (size_t index = 0; index < words.size(); index += 2) writer.add_text(words[index]);
  writer.add_number(0);
}

Result<StreamBlock> StreamBlock::parse(StreamId base, std::string_view listpack) {
  // Packing the items anew leaves only encodings that the unchecked cursor expects.
  std::string bytes;
  bytes.reserve(listpack.size());
  {
    ListpackWriter writer(bytes);
    EBB_TRY(rdb::unpack_listpack(listpack, [&writer](std::string_view item) {
      writer.add_text(item);
      return Status();
    }));
  }
  EBB_TRY(BlockChecker(base, bytes).check());
  return StreamBlock(std::move(bytes));
}

size_t StreamBlock::live_count() const {
  ListpackCursor cursor(&bytes_[kListpackHeaderBytes]);
  return take_count(cursor);
}

size_t StreamBlock::deleted_count() const {
  ListpackCursor cursor(&bytes_[kListpackHeaderBytes]);
  cursor.skip(1);
  return take_count(cursor);
}

StreamId StreamBlock::final_id(StreamId base) const {
  return entry_at(start_of_entry_before(&bytes_.back()), header(), base).id_;
}

bool StreamBlock::walk_forward(StreamId base, Visitor visit) const {
  const Header fields = header();
  for (const char* start = fields.entries; start != &bytes_.back();) {
    const StreamEntry entry = entry_at(start, fields, base);
    if (!entry.deleted_ && !visit(entry)) return false;
    start = entry.end_;
  }
  return true;
}

bool StreamBlock::walk_backward(StreamId base, Visitor visit) const {
  const Header fields = header();
  for (const char* end = &bytes_.back(); end != fields.entries;) {
    const StreamEntry entry = entry_at(start_of_entry_before(end), fields, base);
    if (!entry.deleted_ && !visit(entry)) return false;
    end = entry.start_;
  }
  return true;
}

void StreamBlock::append(StreamId base, StreamId id, Words words) {
  const bool shares = has_shared_fields(words);
  const size_t live = live_count();
  ListpackWriter writer(bytes_);
  writer.add_number(shares ? kSharedFieldsFlag : 0);
  writer.add_number(static_cast<int64_t>(id.millis - base.millis));
  writer.add_number(static_cast<int64_t>(id.sequence - base.sequence));
  if (!shares) writer.add_number(std::ssize(words) / 2);
  for (size_t index = 0; index < words.size(); index += 2) {
    if (!shares) writer.add_text(words[index]);
    writer.add_text(words[index + 1]);
  }
  writer.add_number(
      static_cast<int64_t>(kLeadingItems + (shares ? words.size() / 2 : words.size() + 1)));
  writer.replace_number(kListpackHeaderBytes, static_cast<int64_t>(live + 1));
}

bool StreamBlock::erase(StreamId base, StreamId id) {
  bool found = false;
  walk_forward(base, [&](const StreamEntry& entry) {
    found = entry.id_ == id;
    if (found) flag_deleted(entry);
    return entry.id_ < id;
  });
  if (found) set_counts(live_count() - 1, deleted_count() + 1);
  return found;
}

size_t StreamBlock::erase_while(StreamId base, Visitor should_go) {
  size_t erased = 0;
  walk_forward(base, [&](const StreamEntry& entry) {
    if (!should_go(entry)) return false;
    flag_deleted(entry);
    ++erased;
    return true;
  });
  if (erased > 0) set_counts(live_count() - erased, deleted_count() + erased);
  return erased;
}

StreamBlock::Header StreamBlock::header() const {
  ListpackCursor cursor(&bytes_[kListpackHeaderBytes]);
  cursor.skip(2);
  const size_t field_count = take_count(cursor);
  const char* const fields = cursor.place();
  cursor.skip(field_count + 1);
  return {field_count, fields, cursor.place()};
}

StreamEntry StreamBlock::entry_at(const char* start, const Header& header, StreamId base) {
  ListpackCursor cursor(start);
  const int64_t flags = cursor.take_number();
  const int64_t millis = cursor.take_number();
  const bool shares = (flags & kSharedFieldsFlag) != 0;
  StreamEntry entry;
  entry.start_ = start;
  entry.deleted_ = (flags & kDeletedFlag) != 0;
  entry.id_ = id_from(base, millis, cursor.take_number());
  entry.field_count_ = shares ? header.field_count : take_count(cursor);
  entry.shared_fields_ = shares ? header.fields : nullptr;
  entry.values_ = cursor.place();
  cursor.skip(entry.field_count_ * (shares ? 1 : 2) + 1);
  entry.end_ = cursor.place();
  return entry;
}

bool StreamBlock::has_shared_fields(Words words) const {
  const Header shared = header();
  ListpackCursor cursor(shared.fields);
  bool same = words.size() == 2 * shared.field_count;
  for (size_t index = 0; same && index < words.size(); index += 2) {
    cursor.take_text([&](std::string_view field) { same = field == words[index]; });
  }
  return same;
}

// The flags are a number small enough to be its own first byte.
void StreamBlock::flag_deleted(const StreamEntry& entry) {
  bytes_[static_cast<size_t>(entry.start_ - bytes_.data())] |= kDeletedFlag;
}

void StreamBlock::set_counts(size_t live, size_t deleted) {
  ListpackCursor second(&bytes_[kListpackHeaderBytes]);
  second.skip(1);
  const auto second_offset = static_cast<size_t>(second.place() - bytes_.data());
  ListpackWriter writer(bytes_);
  writer.replace_number(second_offset, static_cast<int64_t>(deleted));
  writer.replace_number(kListpackHeaderBytes, static_cast<int64_t>(live));
}

}  // namespace ebb
