// Storing places in a sorted set, and looking them up by name.

#include <vector>

#include "server/commands/geo/wording.h"
#include "server/dispatch/call.h"
#include "server/values/sorted_set.h"

namespace ebb {
namespace {

Status geoadd(Call& call) {
  bool only_new = false;
  bool only_existing = false;
  bool counts_moves = false;
  Options options(call.from(2));
  while (bool* const flag = options.accept("nx")   ? &only_new
                            : options.accept("xx") ? &only_existing
                            : options.accept("ch") ? &counts_moves
                                                   : nullptr) {
    *flag = true;
  }
  const Arguments places = options.rest();  // longitude, latitude, member, ...
  if (places.empty() || places.size() % 3 != 0 || (only_new && only_existing)) {
    return syntax_error();
  }
  std::vector<double> scores;
  for (size_t at = 0; at < places.size(); at += 3) {
    scores.push_back(geo::score_of(EBB_TRY(geo::point_from(places[at], places[at + 1]))));
  }

  WriteKey key = EBB_TRY(call.write<SortedSet>(call[1]));
  size_t added = 0;
  size_t moved = 0;
  key.edit<SortedSet>({EventClass::kSortedSet, "zadd"}, [&](SortedSet& set) {
    set.expect(scores.size(), call.limits());
    for (size_t at = 0; at < scores.size(); ++at) {
      const std::string_view member = places[3 * at + 2];
      if ((only_new || only_existing) && set.find(member).has_value() == only_new) continue;
      const std::optional<double> old = set.set(member, scores[at], call.limits());
      if (old != scores[at]) ++(old ? moved : added);
    }
    return added + moved;
  });
  call.reply().count(counts_moves ? added + moved : added);
  return {};
}

std::optional<geo::Point> place_in(const SortedSet* set, std::string_view member) {
  const std::optional<double> score = set != nullptr ? set->find(member) : std::nullopt;
  return score ? std::optional(geo::point_of(*score)) : std::nullopt;
}

Status geopos(Call& call) {
  const SortedSet* const set = EBB_TRY(call.read<SortedSet>(call[1]));
  call.reply().array(call.size() - 2);
  for (const std::string_view member : call.from(2)) {
    const std::optional<geo::Point> point = place_in(set, member);
    point ? geo::reply_point(call.reply(), *point) : call.reply().null_array();
  }
  return {};
}

Status geohash(Call& call) {
  const SortedSet* const set = EBB_TRY(call.read<SortedSet>(call[1]));
  call.reply().array(call.size() - 2);
  for (const std::string_view member : call.from(2)) {
    const std::optional<geo::Point> point = place_in(set, member);
    point ? call.reply().bulk(geo::geohash_of(*point)) : call.reply().null();
  }
  return {};
}

Status geodist(Call& call) {
  if (call.size() > 5) return syntax_error();
  const double unit = call.size() == 5 ? EBB_TRY(geo::unit_from(call[4])) : 1;
  const SortedSet* const set = EBB_TRY(call.read<SortedSet>(call[1]));
  const std::optional<geo::Point> from = place_in(set, call[2]);
  const std::optional<geo::Point> to = place_in(set, call[3]);
  if (from && to) {
    geo::reply_distance(call.reply(), geo::distance_between(*from, *to) / unit);
  } else {
    call.reply().null();
  }
  return {};
}

}  // namespace

CommandGroup geo_place_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"geoadd", -5, kWrite | kDenyOom, {key_at(1, kUpdates)}, geoadd,
       "key [NX | XX] [CH] longitude latitude member [longitude latitude member ...]",
       "Adds places to a sorted set, or moves them."},
      {"geopos", -2, kReadOnly, {key_at(1, kReads)}, geopos, "key [member [member ...]]",
       "Returns the longitude and latitude of places."},
      {"geohash", -2, kReadOnly, {key_at(1, kReads)}, geohash, "key [member [member ...]]",
       "Returns the geohash strings of places."},
      {"geodist", -4, kReadOnly, {key_at(1, kReads)}, geodist,
       "key member1 member2 [M | KM | FT | MI]", "Measures the distance between two places."},
  };
  // clang-format on
  return {"geo", kRows};
}

}  // namespace ebb
