// Finding the places within a circle or a box.

#include <algorithm>
#include <string>
#include <vector>

#include "server/base/numbers.h"
#include "server/base/words.h"
#include "server/commands/geo/query.h"
#include "server/commands/geo/wording.h"
#include "server/keyspace/effect_log.h"
#include "server/values/sorted_set.h"

namespace ebb {
namespace {

// A walk cannot be stopped, so a search that may end early takes this many members at a time.
constexpr size_t kPlacesPerWalk = 128;
constexpr size_t kPlacesPerLoggedCommand = 1024;

struct FoundPlace {
  std::string member;
  double score;
  double distance;  // in the query's unit
  size_t sequence;  // settles the order of places that are equally far
};
using FoundPlaces = std::vector<FoundPlace>;

FoundPlaces find_places(const geo::Query& query) {
  FoundPlaces found;
  if (query.places == nullptr) return found;
  const size_t enough = query.takes_any ? *query.count : SIZE_MAX;
  const auto consider = [&](std::string_view member, double score) {
    if (found.size() == enough) return;
    if (const std::optional<double> distance = query.area.locate(geo::point_of(score))) {
      found.push_back({std::string(member), score, *distance / query.unit, found.size()});
    }
  };
  for (const geo::ScoreRange cell : geo::cells_covering(query.area)) {
    const size_t end = query.places->count_below_score(cell.end, false);
    for (size_t rank = query.places->count_below_score(cell.least, false);
         rank < end && found.size() < enough; rank += kPlacesPerWalk) {
      query.places->walk(rank, std::min(kPlacesPerWalk, end - rank), Direction::kForward, consider);
    }
  }
  return found;
}

void keep_best_places(FoundPlaces& found, const geo::Query& query) {
  if (query.order == geo::Query::Order::kAsFound) return;
  const double sign = query.order == geo::Query::Order::kNearestFirst ? 1 : -1;
  const auto precedes = [sign](const FoundPlace& one, const FoundPlace& other) {
    return std::pair(sign * one.distance, one.sequence) <
           std::pair(sign * other.distance, other.sequence);
  };
  if (query.count && *query.count < found.size()) {
    const auto end = found.begin() + static_cast<ptrdiff_t>(*query.count);
    std::nth_element(found.begin(), end, found.end(), precedes);
    found.erase(end, found.end());
  }
  std::sort(found.begin(), found.end(), precedes);
}

void reply_places(Reply reply, const FoundPlaces& found, const geo::Query& query) {
  reply.array(found.size());
  for (const FoundPlace& place : found) {
    if (query.detail_count() > 0) reply.array(1 + query.detail_count());
    reply.bulk(place.member);
    if (query.with_distance) geo::reply_distance(reply, place.distance);
    if (query.with_score) reply.integer(static_cast<int64_t>(place.score));
    if (query.with_point) geo::reply_point(reply, geo::point_of(place.score));
  }
}

// The result is logged, not the search: another machine's sines and cosines might round
// differently.
void log_stored_places(Call& call, std::string_view key, const FoundPlaces& found, bool replaces) {
  call.log_atomically([&] {
    if (replaces) call.log_as({"DEL", key});
    for (size_t first = 0; first < found.size(); first += kPlacesPerLoggedCommand) {
      std::vector<NumberText> scores;
      scores.reserve(kPlacesPerLoggedCommand);  // `words` points into it
      std::vector<std::string_view> words{"ZADD", key};
      for (size_t at = first; at < std::min(found.size(), first + kPlacesPerLoggedCommand); ++at) {
        words.push_back(scores.emplace_back(found[at].score).view());
        words.push_back(found[at].member);
      }
      call.log_as(words);
    }
  });
}

void store_places(Call& call, FoundPlaces found, const geo::Query& query, std::string_view event) {
  SortedSet result;
  result.expect(found.size(), call.limits());
  for (FoundPlace& place : found) {
    if (query.stores_distance) place.score = place.distance;
    result.set(place.member, place.score, call.limits());
  }
  WriteKey key = call.write_any(*query.destination);
  const bool replaces = key.exists();
  key.store(std::move(result), {EventClass::kSortedSet, event});
  log_stored_places(call, key.name(), found, replaces);
  call.reply().count(found.size());
}

template <geo::Form kForm>
Status search_places(Call& call) {
  const geo::Query query = EBB_TRY(geo::query_from(call, kForm));
  FoundPlaces found = find_places(query);
  keep_best_places(found, query);
  if (query.destination) {
    store_places(call, std::move(found), query,
                 kForm == geo::Form::kSearchStore ? "geosearchstore" : "georadiusstore");
  } else {
    reply_places(call.reply(), found, query);
  }
  return {};
}

// The last STORE or STOREDIST decides.
template <size_t kFirstOption>
size_t find_radius_destination(Arguments words) {
  size_t destination = 0;
  for (size_t at = kFirstOption; at + 1 < words.size(); ++at) {
    if (same_word(words[at], "store") || same_word(words[at], "storedist")) destination = ++at;
  }
  return destination;
}

}  // namespace

CommandGroup geo_search_commands() {
  using enum geo::Form;
  constexpr KeySpec kRead = key_at(1, kReads);
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"geosearch", -7, kReadOnly, {kRead}, search_places<kSearch>,
       "key <FROMMEMBER member | FROMLONLAT longitude latitude> "
       "<BYRADIUS radius unit | BYBOX width height unit> [ASC | DESC] [COUNT count [ANY]] "
       "[WITHCOORD] [WITHDIST] [WITHHASH]",
       "Finds the places within a circle or a box. A unit is M, KM, FT or MI."},
      {"geosearchstore", -8, kWrite | kDenyOom, {key_at(1, kOverwrites), key_at(2, kReads)},
       search_places<kSearchStore>,
       "destination source <FROMMEMBER member | FROMLONLAT longitude latitude> "
       "<BYRADIUS radius unit | BYBOX width height unit> [ASC | DESC] [COUNT count [ANY]] "
       "[STOREDIST]",
       "Stores what GEOSEARCH finds, as places or scored by distance."},
      {"georadius", -6, kWrite | kDenyOom,
       {kRead, key_found_by(find_radius_destination<6>, kOverwrites)}, search_places<kRadius>,
       "key longitude latitude radius unit [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] "
       "[ASC | DESC] [STORE key | STOREDIST key]",
       "The older way to search around a point."},
      {"georadius_ro", -6, kReadOnly, {kRead}, search_places<kRadius>,
       "key longitude latitude radius unit [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] "
       "[ASC | DESC]",
       "GEORADIUS without STORE, which replicas accept."},
      {"georadiusbymember", -5, kWrite | kDenyOom,
       {kRead, key_found_by(find_radius_destination<5>, kOverwrites)},
       search_places<kRadiusByMember>,
       "key member radius unit [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] "
       "[ASC | DESC] [STORE key | STOREDIST key]",
       "The older way to search around a member."},
      {"georadiusbymember_ro", -5, kReadOnly, {kRead}, search_places<kRadiusByMember>,
       "key member radius unit [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] [ASC | DESC]",
       "GEORADIUSBYMEMBER without STORE, which replicas accept."},
  };
  // clang-format on
  return {"geo", kRows};
}

}  // namespace ebb
