#include "server/keyspace/entry.h"

#include <algorithm>
#include <memory>

#include "server/base/memory.h"
#include "server/base/numbers.h"

namespace ebb {
namespace {

constexpr size_t kLongestEmbeddedString = 44;

}  // namespace

Entry* Entry::create(std::string_view key, ValueType type, Deadline deadline,
                     std::optional<std::string_view> inline_value) {
  Entry header;
  header.type_ = static_cast<uint8_t>(type);
  header.has_deadline_ = deadline.has_value();
  header.inline_ = inline_value.has_value();
  header.key_size_ = static_cast<uint16_t>(std::min<size_t>(key.size(), kLongKey));
  header.inline_size_ = static_cast<uint16_t>(inline_value ? inline_value->size() : 0);

  const size_t key_size = key.size();
  const size_t size_bytes = header.key_size_ == kLongKey ? sizeof key_size : 0;
  void* const memory =
      allocate_entry(header.key_offset() + size_bytes + key_size + header.inline_size_);
  auto* const entry = new (memory) Entry(header);
  if (deadline) entry->move_deadline(*deadline);
  char* out = static_cast<char*>(memory) + header.key_offset();
  if (size_bytes > 0) std::memcpy(out, &key_size, size_bytes);
  out = std::copy(key.begin(), key.end(), out + size_bytes);
  if (inline_value) std::copy(inline_value->begin(), inline_value->end(), out);
  return entry;
}

Entry* Entry::with_string(std::string_view key, std::string_view value, Deadline deadline) {
  if (value.size() <= kLongestInlineString) return create(key, ValueType::kString, deadline, value);
  Entry* const entry = with_handle(key, ValueType::kString, deadline);
  new (entry->handle()) String(value);
  return entry;
}

Entry* Entry::with_handle(std::string_view key, ValueType type, Deadline deadline) {
  return create(key, type, deadline, std::nullopt);
}

Entry* Entry::relocate(const Entry& entry, std::string_view key, Deadline deadline) {
  Entry* const moved = entry.inline_ ? with_string(key, entry.string(), deadline)
                                     : with_handle(key, entry.type(), deadline);
  if (!entry.inline_) std::memcpy(moved->handle(), entry.handle(), sizeof(void*));
  moved->usage = entry.usage;
  moved->snapshot_mark = entry.snapshot_mark;
  return moved;
}

void Entry::destroy(Entry* entry) {
  if (!entry->inline_) {
    visit_value(entry->type(), entry->handle(), [](const auto& value) { std::destroy_at(&value); });
  }
  release_moved(entry);
}

void Entry::release_moved(Entry* entry) {
  release_entry(entry, entry->own_bytes());
}

std::string_view Entry::encoding_name() const {
  if (inline_) {
    if (parse_integer(string())) return "int";
    return inline_size_ <= kLongestEmbeddedString ? "embstr" : "raw";
  }
  return visit_value(type(), handle(), [](const auto& value) { return value.encoding_name(); });
}

size_t Entry::memory_bytes() const {
  const size_t own = entry_allocation_size(own_bytes());
  if (inline_) return own;
  return own +
         visit_value(type(), handle(), [](const auto& value) { return value.memory_bytes(); });
}

size_t Entry::element_count() const {
  if (inline_) return 1;
  return visit_value(type(), handle(), []<typename T>(const T& value) {
    return ValueTraits<T>::element_count(value);
  });
}

bool Entry::overwrite_string(std::string_view value) {
  if (!inline_ || value.size() > kLongestInlineString) return false;
  const size_t rest = own_bytes() - inline_size_;
  if (value.size() != inline_size_ &&
      entry_allocation_size(rest + value.size()) != entry_allocation_size(own_bytes())) {
    return false;
  }
  if (!value.empty())
    std::memmove(reinterpret_cast<char*>(this) + rest, value.data(), value.size());
  inline_size_ = static_cast<uint16_t>(value.size());
  return true;
}

}  // namespace ebb
