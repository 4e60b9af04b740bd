#include "server/values/elements.h"

#include <cmath>

namespace ebb {

Status write_elements(const List& list, EntrySink& sink) {
  Status status;
  if (list.empty()) return status;
  list.walk(0, Direction::kForward, [&](std::string_view item) {
    status = sink.add({.text = item});
    return status.has_value();
  });
  return status;
}

Status write_elements(const Hash& hash, EntrySink& sink) {
  Status status;
  hash.for_each([&](std::string_view field, std::string_view value) {
    if (!status) return;
    status = sink.add({.text = field, .value = value, .deadline = hash.deadline_of(field)});
  });
  return status;
}

Status write_elements(const Set& set, EntrySink& sink) {
  Status status;
  set.for_each([&](std::string_view member) {
    if (status) status = sink.add({.text = member});
  });
  return status;
}

Status write_elements(const SortedSet& set, EntrySink& sink) {
  Status status;
  set.for_each([&](std::string_view member, double score) {
    if (status) status = sink.add({.text = member, .score = score});
  });
  return status;
}

bool add_element(List& list, const Element& element, const EncodingLimits& limits) {
  list.push(ListEnd::kTail, element.text, limits);
  return true;
}

bool add_element(Hash& hash, const Element& element, const EncodingLimits& limits) {
  const bool is_new = hash.set(element.text, element.value, limits);
  if (element.deadline) hash.set_deadline(element.text, *element.deadline, limits);
  return is_new;
}

bool add_element(Set& set, const Element& element, const EncodingLimits& limits) {
  return set.insert(element.text, limits);
}

bool add_element(SortedSet& set, const Element& element, const EncodingLimits& limits) {
  return !std::isnan(element.score) && !set.set(element.text, element.score, limits).has_value();
}

}  // namespace ebb
