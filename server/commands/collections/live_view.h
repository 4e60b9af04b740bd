#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/dispatch/call.h"
#include "server/keyspace/member_expiry.h"

// How commands reach a collection whose type has member deadlines, so that none sees a due member.
namespace ebb {

// A collection without the due members that it still stores. It is read like a T.
template <typename T>
class LiveView {
 public:
  using Visitor = typename T::Visitor;

  // `hidden` is the number of members that are due at `now`, or zero to hide none. At least one
  // member must be left.
  explicit LiveView(const T& stored, size_t hidden = 0, UnixTime now = {})
      : stored_(&stored), hidden_(hidden), now_(now) {}

  size_t size() const { return stored_->size() - hidden_; }
  size_t memory_bytes() const { return stored_->memory_bytes(); }
  // Whether `pick` takes linear time, as it does in a compact collection.
  bool is_compact() const { return stored_->is_compact() || hidden_ > size(); }

  T clone() const {
    T copy = stored_->clone();
    if (hidden_ > 0) {
      stored_->deadlines()->visit_earliest(hidden_, [&](std::string_view due) { copy.erase(due); });
    }
    return copy;
  }

  bool hides(std::string_view member) const {
    return hidden_ > 0 && stored_->deadlines()->is_due(member, now_);
  }
  auto find(std::string_view member) const {
    return hides(member) ? std::nullopt : stored_->find(member);
  }
  // The member must not be hidden.
  Deadline deadline_of(std::string_view member) const {
    const MemberDeadlines* const deadlines = stored_->deadlines();
    return deadlines != nullptr ? deadlines->find(member) : std::nullopt;
  }

  void for_each(Visitor visit) const { scan(0, SIZE_MAX, visit); }

  uint64_t scan(uint64_t cursor, size_t count, Visitor visit) const {
    if (hidden_ == 0) return stored_->scan(cursor, count, visit);
    return stored_->scan(cursor, count, [&](std::string_view member, auto... detail) {
      if (!hides(member)) visit(member, detail...);
    });
  }

  void pick(Random& random, Visitor visit) const {
    if (hidden_ > size()) {
      // Most members are hidden, so drawing until a live one comes up could take longer than a
      // walk.
      const size_t chosen = random.below(size());
      size_t position = 0;
      for_each([&](std::string_view member, auto... detail) {
        if (position++ == chosen) visit(member, detail...);
      });
      return;
    }
    for (bool found = false; !found;) {
      stored_->pick(random, [&](std::string_view member, auto... detail) {
        found = !hides(member);
        if (found) visit(member, detail...);
      });
    }
  }

 private:
  const T* stored_;
  size_t hidden_;
  UnixTime now_;
};

template <typename T>
inline constexpr ValueType kTypeOf<LiveView<T>> = kTypeOf<T>;

template <HasMemberDeadlines T>
LiveView<T> without_due_members(const Call& call, const T& stored) {
  const MemberDeadlines* const deadlines = stored.deadlines();
  if (deadlines == nullptr) return LiveView<T>(stored);
  return LiveView<T>(stored, call.member_expiry().count_hidden(*deadlines), call.now());
}

// Reads the key that is the command's first argument. The result is nullopt if the key is absent.
template <HasMemberDeadlines T>
Result<std::optional<LiveView<T>>> read_live(const Call& call) {
  const Entry* const entry = call.find(call[1]);
  if (entry == nullptr) return std::nullopt;
  if (entry->type() != kTypeOf<T>) return wrong_type();
  const T& stored = entry->as<T>();
  if (stored.deadlines() == nullptr) [[likely]] {
    return LiveView<T>(stored);
  }
  call.member_expiry().expire_batch(*entry);
  return without_due_members(call, stored);
}

// Opens the key that is the command's first argument. Every `step`th of `words` names a member that
// the command will use, and those that are due are deleted first.
template <HasMemberDeadlines T>
Result<WriteKey> write_live(const Call& call, Arguments words, size_t step = 1) {
  Result<WriteKey> key = call.write<T>(call[1]);
  if (key && key->exists() && key->template value<T>()->deadlines() != nullptr) [[unlikely]] {
    MemberExpiry expiry = call.member_expiry();
    expiry.expire_batch(*key->entry());
    expiry.expire_named(*key->entry(), words, step);
  }
  return key;
}

// Deletes all the due members, on a primary, and then gives a view. A command that is logged as it
// was sent needs this, so that a replica finds what the primary did. So does one that may look the
// key up again, since a later deletion would invalidate what it has read.
template <HasMemberDeadlines T>
LiveView<T> expire_all_and_read(const Call& call, const Entry& entry) {
  call.member_expiry().expire_all(entry);
  return without_due_members(call, entry.as<T>());
}

}  // namespace ebb
