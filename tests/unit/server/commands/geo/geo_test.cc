#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "server/base/random.h"
#include "server/commands/geo/geohash.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

class Geo : public ServerTest {
 protected:
  Geo() {
    run("GEOADD map 0 0 origin 1 0 east 0 2 north");
    take_log();
  }
};

TEST_F(Geo, MeasuresAndNamesPlaces) {
  EXPECT_EQ(run("GEODIST map origin east km"), R"("111.2260")");
  EXPECT_EQ(run("GEODIST map origin nowhere"), "nil");
  EXPECT_EQ(run("GEOHASH map origin nowhere"), R"(["s0000000000", nil])");
}

TEST_F(Geo, OneBadPointStoresNone) {
  EXPECT_EQ(run("GEOADD map 5 5 fine 5 86 polar"),
            "-ERR invalid longitude,latitude pair 5.000000,86.000000");
  EXPECT_EQ(run("ZCARD map"), "3");
}

TEST_F(Geo, SearchesCirclesAndBoxesInOrderOfDistance) {
  EXPECT_EQ(run("GEOSEARCH map FROMMEMBER origin BYRADIUS 300 km DESC COUNT 2"),
            R"(["north", "east"])");
  EXPECT_EQ(run("GEOSEARCH map FROMLONLAT 0 0 BYBOX 100 500 km ASC"), R"(["origin", "north"])");
  EXPECT_EQ(run("GEORADIUS map 0 0 inf m COUNT 1"), R"(["origin"])");
}

TEST_F(Geo, AStoredResultIsLoggedRatherThanItsSearch) {
  run("SET near old");
  take_log();
  EXPECT_EQ(run("GEORADIUSBYMEMBER map east 1 m STOREDIST near"), "1");
  EXPECT_EQ(take_log(), (Lines{"MULTI", "DEL near", "ZADD near 0 east", "EXEC"}));
  EXPECT_EQ(run("COMMAND GETKEYS GEORADIUSBYMEMBER map store 1 m STORE a STOREDIST b"),
            R"(["map", "b"])");
}

TEST(GeoCells, CoverEveryPointOfAnAreaExactlyOnce) {
  Random random(3);
  const auto within = [&](double reach) {
    return (static_cast<double>(random.below(2'000'001)) / 1e6 - 1) * reach;
  };
  int inside = 0;
  for (int round = 0; round < 20'000; ++round) {
    const double radius = std::pow(10, 3.5 + within(2));
    const geo::Area area{{within(179.999), within(80)}, round % 2 == 0, radius, radius};
    const double degrees = radius / 111'000;
    const double score =
        geo::score_of({std::remainder(area.centre.longitude + within(3 * degrees), 360),
                       area.centre.latitude + within(degrees)});
    if (!area.locate(geo::point_of(score))) continue;
    ++inside;
    const auto holds = [score](geo::ScoreRange cell) {
      return cell.least <= score && score < cell.end;
    };
    ASSERT_EQ(std::ranges::count_if(geo::cells_covering(area), holds), 1) << round;
  }
  EXPECT_GT(inside, 5000);
}

}  // namespace
}  // namespace ebb
