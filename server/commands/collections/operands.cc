#include "server/commands/collections/operands.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <span>
#include <string>

#include "server/values/set.h"

namespace ebb {

size_t Operand::size() const {
  return entry_ != nullptr ? entry_->element_count() : 0;
}

std::optional<double> Operand::find(std::string_view member) const {
  if (entry_ == nullptr) return {};
  if (entry_->type() == ValueType::kSortedSet) return entry_->as<SortedSet>().find(member);
  return entry_->as<Set>().contains(member) ? std::optional(1.0) : std::nullopt;
}

uint64_t Operand::scan(uint64_t cursor, size_t count, Visitor visit) const {
  if (entry_ == nullptr) return 0;
  if (entry_->type() == ValueType::kSortedSet) {
    return entry_->as<SortedSet>().scan(cursor, count, visit);
  }
  return entry_->as<Set>().scan(cursor, count,
                                [visit](std::string_view member) { visit(member, 1); });
}

Result<Operands> read_operands(Call& call, Arguments keys, ValueType also) {
  Operands operands;
  operands.reserve(keys.size());
  for (const std::string_view key : keys) {
    const Entry* const entry = call.find(key);
    if (entry != nullptr && entry->type() != ValueType::kSet && entry->type() != also) {
      return wrong_type();
    }
    operands.emplace_back(entry);
  }
  return operands;
}

void sort_smallest_first(Operands& operands) {
  std::ranges::stable_sort(operands, {}, &Operand::size);
}

size_t visit_intersection(const Operands& operands, size_t limit, Operand::Visitor visit) {
  constexpr size_t kStep = 64;
  const size_t most = limit == 0 ? SIZE_MAX : limit;
  size_t visited = 0;
  uint64_t cursor = 0;
  do {
    cursor = operands.front().scan(cursor, kStep, [&](std::string_view member, double score) {
      const auto has_it = [member](const Operand& other) { return other.find(member).has_value(); };
      if (visited < most && std::all_of(operands.begin() + 1, operands.end(), has_it)) {
        visit(member, score);
        ++visited;
      }
    });
  } while (cursor != 0 && visited < most);
  return visited;
}

// Small operands are pooled and the others probed, so the work is bounded by the sum of the sizes
// however many operands there are.
void visit_difference(const Operands& operands, Operand::Visitor visit) {
  const Operand& first = operands.front();
  absl::flat_hash_set<std::string> pooled;
  std::vector<const Operand*> probed;
  for (const Operand& other : std::span(operands).subspan(1)) {
    if (other.size() < first.size() / 4) {
      other.for_each([&](std::string_view member, double) { pooled.emplace(member); });
    } else {
      probed.push_back(&other);
    }
  }
  first.for_each([&](std::string_view member, double score) {
    const auto has_it = [member](const Operand* other) { return other->find(member).has_value(); };
    if (!pooled.contains(absl::string_view(member.data(), member.size())) &&
        std::ranges::none_of(probed, has_it)) {
      visit(member, score);
    }
  });
}

Status reply_intersection_size(Call& call, Operands operands, size_t limit) {
  sort_smallest_first(operands);
  call.reply().count(visit_intersection(operands, limit, [](std::string_view, double) {}));
  return {};
}

Result<size_t> intersection_limit_from(Arguments words) {
  size_t limit = 0;
  for (Options options(words); !options.done();) {
    if (!options.accept("limit", 1)) return syntax_error();
    limit = EBB_TRY(count_from(options.next(), "ERR LIMIT can't be negative"));
  }
  return limit;
}

}  // namespace ebb
