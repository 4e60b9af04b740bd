#include "server/commands/geo/wording.h"

#include "server/base/numbers.h"
#include "server/base/words.h"
#include "server/dispatch/arguments.h"

namespace ebb::geo {

Result<Point> point_from(std::string_view longitude, std::string_view latitude) {
  Point point;
  point.longitude = EBB_TRY(double_from(longitude));
  point.latitude = EBB_TRY(double_from(latitude));
  if (is_on_map(point)) return point;
  return failure("ERR invalid longitude,latitude pair {:f},{:f}", point.longitude, point.latitude);
}

Result<double> unit_from(std::string_view word) {
  if (same_word(word, "m")) return 1;
  if (same_word(word, "km")) return 1000;
  if (same_word(word, "ft")) return 0.3048;
  if (same_word(word, "mi")) return 1609.34;
  return failure("ERR unsupported unit provided. please use M, KM, FT, MI");
}

void reply_point(Reply reply, Point point) {
  reply.array(2);
  for (const double degrees : {point.longitude, point.latitude}) {
    const std::string text = format_long_double(degrees);
    reply.is_resp3() ? reply.raw(fmt::format(",{}\r\n", text)) : reply.bulk(text);
  }
}

void reply_distance(Reply reply, double distance) {
  reply.bulk(fmt::format("{:.4f}", distance));
}

}  // namespace ebb::geo
