#include "server/keyspace/value.h"

#include "server/base/words.h"
#include "server/keyspace/field_deadlines.h"

namespace ebb {
namespace {

Status write_elements(const String& string, EntrySink& sink) {
  return sink.add({.text = string.view()});
}

bool add_element(String& /*string*/, const Element& /*element*/, const EncodingLimits& /*limits*/) {
  return false;  // a string has only one
}

bool add_element(Stream& /*stream*/, const Element& /*element*/, const EncodingLimits& /*limits*/) {
  std::unreachable();  // its elements depend on one another, and go through a StreamBuilder
}

uint64_t element_count_of(const Entry& entry) {
  if (entry.type() == ValueType::kString) return 1;
  if (entry.type() == ValueType::kStream) return entry.as<Stream>().block_count();
  return visit_handle(entry.type(), entry.handle(), [](const auto& value) { return value.size(); });
}

}  // namespace

OwnedEntry copy_entry(const Entry& entry, std::string_view key) {
  if (entry.is_inline())
    return OwnedEntry(Entry::with_string(key, entry.string(), entry.deadline()));
  Entry* const copy = Entry::with_handle(key, entry.type(), entry.deadline());
  visit_handle(entry.type(), entry.handle(),
               [copy]<typename T>(const T& value) { new (copy->handle()) T(value.clone()); });
  return OwnedEntry(copy);
}

EntryHeader header_of(const Entry& entry, uint32_t database) {
  return {.database = database,
          .key = entry.key(),
          .type = entry.type(),
          .deadline = entry.deadline(),
          .element_count = element_count_of(entry),
          .first_field_deadline = first_field_deadline(entry)};
}

Status write_entry(const Entry& entry, uint32_t database, EntrySink& sink) {
  const EntryHeader header = header_of(entry, database);
  if (!entry.is_inline()) return write_entry(header, entry.handle(), sink);
  EBB_TRY(sink.begin(header));
  EBB_TRY(sink.add({.text = entry.string()}));
  return sink.end();
}

Status write_entry(const EntryHeader& header, const void* handle, EntrySink& sink) {
  EBB_TRY(sink.begin(header));
  EBB_TRY(visit_handle(header.type, handle,
                       [&sink](const auto& value) { return write_elements(value, sink); }));
  return sink.end();
}

Status EntryBuilder::begin(const EntryHeader& header) {
  has_elements_ = false;
  entry_.reset();
  if (header.type == ValueType::kString) {
    key_ = header.key;
    deadline_ = header.deadline;
    return {};
  }
  Entry* const entry = Entry::with_handle(header.key, header.type, header.deadline);
  visit_handle(header.type, entry->handle(),
               [entry]<typename T>(const T& /*unbuilt*/) { new (entry->handle()) T(); });
  entry_.reset(entry);
  return {};
}

Status EntryBuilder::add(const Element& element) {
  has_elements_ = true;
  if (!entry_) {
    entry_.reset(Entry::with_string(key_, element.text, deadline_));
    return {};
  }
  if (entry_->type() == ValueType::kStream) {
    const Status added = stream_builder_.add(*static_cast<Stream*>(entry_->handle()), element);
    if (added) return {};
    return failure("in the stream at key {}, {}", quote_word(entry_->key().substr(0, 128)),
                   added.error().message);
  }
  const auto add_to = [&]<typename T>(const T& value) {
    return add_element(const_cast<T&>(value), element, limits_);
  };
  if (entry_->is_inline() || !visit_handle(entry_->type(), entry_->handle(), add_to)) {
    return failure("the {} at key {} holds {} twice, or with a score that is not a number",
                   type_name(entry_->type()), quote_word(entry_->key().substr(0, 128)),
                   quote_word(element.text.substr(0, 128)));
  }
  return {};
}

Status EntryBuilder::end() {
  if (!has_elements_) entry_.reset();
  return {};
}

}  // namespace ebb
