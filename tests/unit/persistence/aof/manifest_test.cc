#include "persistence/aof/manifest.h"

#include "tests/unit/persistence/support/matchers.h"

namespace ebb {
namespace {

TEST(Manifest, PutsTheBaseFirstAndLeavesOutHistory) {
  const Manifest manifest = must(parse_manifest(
      "# note\nfile i seq 4 type i\r\nfile old seq 1 type h\ntype b seq 2 more x file b\n"));
  EXPECT_EQ(manifest, (Manifest{{"b", 2, true}, {"i", 4, false}}));
}

TEST(Manifest, NamesWithSpacesQuotesAndLineEndsStayNames) {
  const Manifest manifest{{"a b\"\\\n\xff'", 1, true}};
  EXPECT_EQ(must(parse_manifest(format_manifest(manifest))), manifest);
  EXPECT_EQ(must(parse_manifest("file \"a\\t\\\"\" seq 1 type b\n")).front().name, "a\t\"");
}

TEST(Manifest, RefusesWhatCouldLoadTheWrongFiles) {
  EXPECT_FAILS(parse_manifest(""), "lists no files");
  EXPECT_FAILS(parse_manifest("file a seq 1 type b\nfile b seq 1 ty"), "line 2 is cut short");
  EXPECT_FAILS(parse_manifest("file ../a seq 1 type b\n"), "may not be a path");
  EXPECT_FAILS(parse_manifest("file a seq 0 type b\n"), "line 1: expected");
  EXPECT_FAILS(parse_manifest("file \"a seq 1 type b\n"), "not closed");
  EXPECT_FAILS(parse_manifest("file a seq 1 type b\nfile b seq 2 type b\n"), "second base");
  EXPECT_FAILS(parse_manifest("file a seq 2 type i\nfile b seq 2 type i\n"), "out of order");
  EXPECT_FAILS(parse_manifest("file a seq 1 type i\nfile a seq 2 type i\n"), "listed twice");
}

}  // namespace
}  // namespace ebb
