#include "server/commands/geo/geohash.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string_view>
#include <utility>

namespace ebb::geo {
namespace {

constexpr int kFinestLevel = 26;  // a grid of level n has 2^n columns and rows
constexpr double kEarthRadius = 6372797.560856;
constexpr double kHalfMapWidth = 20037726.37;
constexpr double kRadiansPerDegree = std::numbers::pi / 180;

// One direction of the map, from -reach to reach.
struct Axis {
  double reach;

  uint64_t index_of(double degrees, int level) const {
    return static_cast<uint64_t>(std::ldexp((degrees + reach) / (2 * reach), level));
  }
  double start_of(uint64_t index, int level) const {
    return std::ldexp(static_cast<double>(index), -level) * (2 * reach) - reach;
  }
  double middle_of(uint64_t index) const {
    const double middle = (start_of(index, kFinestLevel) + start_of(index + 1, kFinestLevel)) / 2;
    return std::clamp(middle, -reach, reach);
  }
};

constexpr Axis kLongitudes{180};
constexpr Axis kLatitudes{85.05112878};
constexpr Axis kLatitudesToPoles{90};

// kGroups[n] has ones and zeros in turn, in groups of 2^n.
constexpr uint64_t kGroups[] = {0x5555555555555555, 0x3333333333333333, 0x0f0f0f0f0f0f0f0f,
                                0x00ff00ff00ff00ff, 0x0000ffff0000ffff, 0x00000000ffffffff};

uint64_t to_even_bits(uint64_t bits) {
  for (int n = 4; n >= 0; --n) bits = (bits | bits << (1 << n)) & kGroups[n];
  return bits;
}

uint64_t from_even_bits(uint64_t bits) {
  bits &= kGroups[0];
  for (int n = 0; n <= 4; ++n) bits = (bits | bits >> (1 << n)) & kGroups[n + 1];
  return bits;
}

uint64_t interleave(uint64_t column, uint64_t row) {
  return to_even_bits(column) << 1 | to_even_bits(row);
}

double radians(double degrees) {
  return degrees * kRadiansPerDegree;
}

double distance_along_meridian(Point from, Point to) {
  return kEarthRadius * std::abs(radians(to.latitude) - radians(from.latitude));
}

// How an area lies along one axis of a grid.
struct Extent {
  Axis axis;
  double centre;
  double spread;  // either way
  int level;

  // The centre's column or row, or the one next to it. The map wraps round.
  uint64_t index(int step) const {
    const uint64_t own = axis.index_of(centre, level);
    return step == 0 ? own : (own + step) % (uint64_t{1} << level);
  }
  bool fits_three_cells() const {
    return axis.start_of(index(-1), level) <= centre - spread &&
           axis.start_of(index(1) + 1, level) >= centre + spread;
  }
  bool reaches(int step) const {
    if (step == 0 || level == 1) return true;
    // Written so that a spread that is not a number reaches everywhere.
    return step < 0 ? !(axis.start_of(index(0), level) < centre - spread)
                    : !(axis.start_of(index(0) + 1, level) > centre + spread);
  }
};

// The finest grid whose cells are about as large as the area.
int level_for(const Area& area) {
  double radius = area.is_box ? std::hypot(area.half_width, area.half_height) : area.half_width;
  if (radius == 0) return kFinestLevel;
  int level = -1;
  for (; radius < kHalfMapWidth; radius *= 2) ++level;
  // Cells grow narrow towards the poles.
  const double latitude = std::abs(area.centre.latitude);
  return std::clamp(level - int{latitude > 66} - int{latitude > 80}, 1, kFinestLevel);
}

}  // namespace

bool is_on_map(Point point) {
  return std::abs(point.longitude) <= kLongitudes.reach &&
         std::abs(point.latitude) <= kLatitudes.reach;
}

double score_of(Point point) {
  return static_cast<double>(interleave(kLongitudes.index_of(point.longitude, kFinestLevel),
                                        kLatitudes.index_of(point.latitude, kFinestLevel)));
}

Point point_of(double score) {
  const auto bits =
      static_cast<uint64_t>(std::abs(score) < 0x1p63 ? static_cast<int64_t>(score) : 0);
  return {kLongitudes.middle_of(from_even_bits(bits >> 1)),
          kLatitudes.middle_of(from_even_bits(bits))};
}

std::string geohash_of(Point point) {
  constexpr std::string_view kDigits = "0123456789bcdefghjkmnpqrstuvwxyz";
  const uint64_t bits = interleave(kLongitudes.index_of(point.longitude, kFinestLevel),
                                   kLatitudesToPoles.index_of(point.latitude, kFinestLevel));
  std::string text;
  for (int shift = 2 * kFinestLevel - 5; shift >= 0; shift -= 5) {
    text += kDigits[bits >> shift & 31];
  }
  return text + '0';  // a score has too few bits for the last digit
}

// The haversine formula.
double distance_between(Point from, Point to) {
  const double across = std::sin((radians(to.longitude) - radians(from.longitude)) / 2);
  if (across == 0) return distance_along_meridian(from, to);
  const double along = std::sin((radians(to.latitude) - radians(from.latitude)) / 2);
  const double haversine = along * along + std::cos(radians(from.latitude)) *
                                               std::cos(radians(to.latitude)) * across * across;
  // Rounding can carry it past 1 for opposite points.
  return 2 * kEarthRadius * std::asin(std::min(1.0, std::sqrt(haversine)));
}

std::optional<double> Area::locate(Point point) const {
  if (is_box && (distance_along_meridian(point, centre) > half_height ||
                 distance_between(point, {centre.longitude, point.latitude}) > half_width)) {
    return std::nullopt;
  }
  const double distance = distance_between(centre, point);
  return is_box || distance <= half_width ? std::optional(distance) : std::nullopt;
}

std::vector<ScoreRange> cells_covering(const Area& area) {
  const double height = area.half_height / kEarthRadius / kRadiansPerDegree;
  // An area spans the most degrees of longitude at its edge nearer to the pole.
  const double poleward = radians(std::abs(area.centre.latitude) + height);
  const double width = area.half_width / kEarthRadius / std::cos(poleward) / kRadiansPerDegree;
  int level = level_for(area);
  Extent columns{kLongitudes, area.centre.longitude, width, level};
  Extent rows{kLatitudes, area.centre.latitude, height, level};
  if (level > 1 && !(columns.fits_three_cells() && rows.fits_three_cells())) {
    columns.level = rows.level = --level;
  }

  constexpr std::pair<int, int> kSteps[] = {{0, 0}, {0, 1},  {0, -1}, {1, 0},  {-1, 0},
                                            {1, 1}, {-1, 1}, {1, -1}, {-1, -1}};
  const double scores_per_cell = std::ldexp(1.0, 2 * (kFinestLevel - level));
  std::vector<ScoreRange> cells;
  for (const auto& [east, north] : kSteps) {
    if (!columns.reaches(east) || !rows.reaches(north)) continue;
    const auto number = static_cast<double>(interleave(columns.index(east), rows.index(north)));
    const ScoreRange cell{number * scores_per_cell, (number + 1) * scores_per_cell};
    if (std::ranges::find(cells, cell) == cells.end()) cells.push_back(cell);
  }
  return cells;
}

}  // namespace ebb::geo
