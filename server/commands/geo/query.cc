#include "server/commands/geo/query.h"

#include "server/commands/geo/wording.h"
#include "server/values/sorted_set.h"

namespace ebb::geo {
namespace {

class QueryParser {
 public:
  QueryParser(const Call& call, Form form)
      : call_(call), form_(form), options_(call.from(form == Form::kSearchStore ? 2 : 1)) {}

  Result<Query> parse() {
    query_.places = EBB_TRY(call_.read<SortedSet>(options_.next()));
    EBB_TRY(parse_fixed_words());
    while (!options_.done()) {
      if (accept_flag() || accept_destination()) continue;
      EBB_TRY(options_.accept("count", 1) ? parse_count() : parse_area_option());
    }
    EBB_TRY(check_whole());
    if (query_.count && !query_.takes_any && query_.order == Query::Order::kAsFound) {
      query_.order = Query::Order::kNearestFirst;
    }
    return query_;
  }

 private:
  bool names_area_by_options() const { return form_ >= Form::kSearch; }

  Status parse_fixed_words() {
    if (form_ == Form::kSearchStore) query_.destination = call_[1];
    if (names_area_by_options()) return {};
    if (form_ == Form::kRadiusByMember && query_.places == nullptr) {
      options_ = Options(call_.from(5));  // Redis does not look at the radius then
      return {};
    }
    EBB_TRY(form_ == Form::kRadius ? parse_point() : parse_member());
    return parse_radius();
  }

  bool accept_flag() {
    if (options_.accept("withdist")) {
      query_.with_distance = true;
    } else if (options_.accept("withhash")) {
      query_.with_score = true;
    } else if (options_.accept("withcoord")) {
      query_.with_point = true;
    } else if (options_.accept("any")) {
      query_.takes_any = true;
    } else if (options_.accept("asc")) {
      query_.order = Query::Order::kNearestFirst;
    } else if (options_.accept("desc")) {
      query_.order = Query::Order::kFarthestFirst;
    } else if (form_ == Form::kSearchStore && options_.accept("storedist")) {
      query_.stores_distance = true;
    } else {
      return false;
    }
    return true;
  }

  bool accept_destination() {
    if (names_area_by_options() || call_.command().has(kReadOnly)) return false;
    const bool stores_distance = options_.accept("storedist", 1);
    if (!stores_distance && !options_.accept("store", 1)) return false;
    query_.stores_distance = stores_distance;
    query_.destination = options_.next();
    return true;
  }

  Status parse_count() {
    const int64_t count = EBB_TRY(integer_from(options_.next()));
    if (count <= 0) return failure("ERR COUNT must be > 0");
    query_.count = static_cast<size_t>(count);
    return {};
  }

  Status parse_area_option() {
    if (!names_area_by_options()) return syntax_error();
    if (!has_point_ && options_.accept("frommember", 1)) return parse_member();
    if (!has_member_ && options_.accept("fromlonlat", 2)) return parse_point();
    if (!query_.area.is_box && options_.accept("byradius", 2)) return parse_radius();
    if (!has_radius_ && options_.accept("bybox", 3)) return parse_box();
    return syntax_error();
  }

  Status parse_member() {
    has_member_ = true;
    const std::string_view member = options_.next();
    if (query_.places == nullptr) return {};
    const std::optional<double> score = query_.places->find(member);
    if (!score) return failure("ERR could not decode requested zset member");
    query_.area.centre = point_of(*score);
    return {};
  }

  Status parse_point() {
    has_point_ = true;
    const std::string_view longitude = options_.next();
    query_.area.centre = EBB_TRY(point_from(longitude, options_.next()));
    return {};
  }

  Status parse_radius() {
    has_radius_ = true;
    const double radius = EBB_TRY(double_from(options_.next(), "ERR need numeric radius"));
    if (radius < 0) return failure("ERR radius cannot be negative");
    return parse_unit_of(radius, radius);
  }

  Status parse_box() {
    query_.area.is_box = true;
    const double width = EBB_TRY(double_from(options_.next(), "ERR need numeric width"));
    const double height = EBB_TRY(double_from(options_.next(), "ERR need numeric height"));
    if (width < 0 || height < 0) return failure("ERR height or width cannot be negative");
    return parse_unit_of(width / 2, height / 2);
  }

  Status parse_unit_of(double half_width, double half_height) {
    query_.unit = EBB_TRY(unit_from(options_.next()));
    query_.area.half_width = half_width * query_.unit;
    query_.area.half_height = half_height * query_.unit;
    return {};
  }

  Status check_whole() const {
    if (query_.destination && query_.detail_count() > 0) {
      return failure("ERR {} is not compatible with WITHDIST, WITHHASH and WITHCOORD options",
                     form_ == Form::kSearchStore ? "GEOSEARCHSTORE" : "STORE option in GEORADIUS");
    }
    if (names_area_by_options() && !has_member_ && !has_point_) {
      return failure("ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for {}",
                     call_[0]);
    }
    if (names_area_by_options() && !has_radius_ && !query_.area.is_box) {
      return failure("ERR exactly one of BYRADIUS and BYBOX can be specified for {}", call_[0]);
    }
    if (query_.takes_any && !query_.count) {
      return failure("ERR the ANY argument requires COUNT argument");
    }
    return {};
  }

  const Call& call_;
  Form form_;
  Options options_;
  Query query_;
  bool has_member_ = false;
  bool has_point_ = false;
  bool has_radius_ = false;
};

}  // namespace

Result<Query> query_from(const Call& call, Form form) {
  return QueryParser(call, form).parse();
}

}  // namespace ebb::geo
