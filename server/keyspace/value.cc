#include "server/keyspace/value.h"

namespace ebb {

OwnedEntry copy_entry(const Entry& entry, std::string_view key) {
  if (entry.is_inline())
    return OwnedEntry(Entry::with_string(key, entry.string(), entry.deadline()));
  Entry* const copy = Entry::with_handle(key, entry.type(), entry.deadline());
  visit_value(entry.type(), entry.handle(),
              [copy]<typename T>(const T& value) { new (copy->handle()) T(value.clone()); });
  return OwnedEntry(copy);
}

EntryHeader header_of(const Entry& entry, uint32_t database) {
  return {.database = database,
          .key = entry.key(),
          .type = entry.type(),
          .deadline = entry.deadline(),
          .element_count = entry.element_count(),
          .first_member_deadline = entry.first_member_deadline()};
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
  EBB_TRY(visit_value(header.type, handle, [&sink]<typename T>(const T& value) {
    return ValueTraits<T>::save(value, sink);
  }));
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
  visit_type(header.type,
             [entry]<typename Row>(Row) { new (entry->handle()) typename Row::Value(); });
  entry_.reset(entry);
  context_.key = entry->key();
  return {};
}

Status EntryBuilder::add(const Element& element) {
  has_elements_ = true;
  if (!entry_) {
    entry_.reset(Entry::with_string(key_, element.text, deadline_));
    context_.key = key_;
    return {};
  }
  if (entry_->is_inline()) return refuse_element(type_name(entry_->type()), element, context_);
  return visit_type(entry_->type(), [&]<typename Row>(Row) {
    return Row::load(*static_cast<typename Row::Value*>(entry_->handle()), element, context_);
  });
}

Status EntryBuilder::end() {
  if (!has_elements_) entry_.reset();
  return {};
}

}  // namespace ebb
