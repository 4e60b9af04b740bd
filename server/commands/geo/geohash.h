#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

// Places on a sphere as the scores of a sorted set. The map is cut into 2^26 columns and rows, and
// a score interleaves the bits of the two numbers, so that each cell of a coarser grid is one range
// of scores. Angles are in degrees and lengths in metres. The constants are Redis's.
namespace ebb::geo {

struct Point {
  double longitude = 0;
  double latitude = 0;
};

// The poles are not on the map, which is a square in the Mercator projection.
bool is_on_map(Point point);
// `point` must be on the map.
double score_of(Point point);
// The middle of the score's cell. Every number gives some point on the map.
Point point_of(double score);
// The standard 11 characters, whose grid reaches the poles.
std::string geohash_of(Point point);

double distance_between(Point from, Point to);

// A circle, or a box whose sides run along meridians and parallels.
struct Area {
  Point centre;
  bool is_box = false;
  // For a circle, both are the radius.
  double half_width = 0;
  double half_height = 0;

  // The distance of `point` from the centre, if it lies within.
  std::optional<double> locate(Point point) const;
};

// From `least` up to, but not including, `end`.
struct ScoreRange {
  double least;
  double end;

  bool operator==(const ScoreRange&) const = default;
};

// Up to nine cells that cover `area`, in the order that gives unsorted results Redis's order.
std::vector<ScoreRange> cells_covering(const Area& area);

}  // namespace ebb::geo
