#pragma once

#include <string_view>

#include "persistence/common/result.h"
#include "server/commands/geo/geohash.h"
#include "server/protocol/reply.h"

// Points and lengths, as the geo commands read and write them.
namespace ebb::geo {

Result<Point> point_from(std::string_view longitude, std::string_view latitude);
// How many metres the unit has.
Result<double> unit_from(std::string_view word);

void reply_point(Reply reply, Point point);
void reply_distance(Reply reply, double distance);

}  // namespace ebb::geo
