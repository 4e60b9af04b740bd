#include <gmock/gmock.h>

#include "server/commands/admin/syntax_tree.h"
#include "server/dispatch/command_table.h"
#include "server/dispatch/unsupported.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

using CommandCommand = ServerTest;

TEST_F(CommandCommand, InfoHasRedisShape) {
  EXPECT_EQ(
      connect_resp3().run("COMMAND INFO GET nothing get|x"),
      R"([["get", 2, ~[readonly, fast], 1, 1, 1, ~[@read, @string, @fast], ~[], )"
      R"(~[{"flags": ~[RO, access], "begin_search": {"type": "index", "spec": {"index": 1}}, )"
      R"("find_keys": {"type": "range", "spec": {"lastkey": 0, "keystep": 1, "limit": 0}}}], )"
      R"(~[]], nil, nil])");
}

TEST_F(CommandCommand, TheOldKeyRangeCoversWhatItCan) {
  EXPECT_THAT(run("COMMAND INFO mset"), HasSubstr("denyoom], 1, -1, 2,"));
  EXPECT_THAT(run("COMMAND INFO rename"), HasSubstr("[write], 1, 2, 1,"));
  EXPECT_THAT(run("COMMAND INFO sunionstore"), HasSubstr("denyoom], 1, -1, 1,"));
  EXPECT_THAT(run("COMMAND INFO zunionstore"), HasSubstr("movablekeys], 1, 1, 1,"));
  EXPECT_THAT(run("COMMAND INFO sort_ro"), HasSubstr("movablekeys], 1, 1, 1,"));
  EXPECT_THAT(run("COMMAND INFO zunion"), HasSubstr("movablekeys], 0, 0, 0,"));
}

TEST_F(CommandCommand, CountLeavesOutSubcommandsAndListHasThem) {
  const Lines names = client().run_for_list("COMMAND LIST");
  EXPECT_THAT(names, AllOf(Contains("config"), Contains("config|get"), Not(Contains("migrate"))));
  const auto is_top_level = [](const std::string& name) { return !name.contains('|'); };
  EXPECT_EQ(run("COMMAND COUNT"), std::to_string(std::ranges::count_if(names, is_top_level)));
}

TEST_F(CommandCommand, ListFilters) {
  EXPECT_THAT(client().run_for_list("COMMAND LIST FILTERBY PATTERN CONFIG|RE*"),
              ElementsAre("config|rewrite", "config|resetstat"));
  EXPECT_THAT(client().run_for_list("COMMAND LIST FILTERBY ACLCAT Hash"),
              AllOf(Contains("hget"), Not(Contains("get"))));
  EXPECT_EQ(run("COMMAND LIST FILTERBY MODULE json"), "[]");
  EXPECT_EQ(run("COMMAND LIST FILTERBY colour red"), "-ERR syntax error");
  EXPECT_EQ(run("COMMAND LIST FILTERBY PATTERN"), "-ERR syntax error");
}

TEST_F(CommandCommand, GetKeysFindsThemWhereverTheyStand) {
  EXPECT_EQ(run("COMMAND GETKEYS MSET a 1 b 2"), R"(["a", "b"])");
  EXPECT_EQ(run("COMMAND GETKEYS ZUNIONSTORE to 2 a b WEIGHTS 1 2"), R"(["to", "a", "b"])");
  EXPECT_EQ(run("COMMAND GETKEYS MEMORY USAGE k"), R"(["k"])");
  EXPECT_EQ(run("COMMAND GETKEYSANDFLAGS SORT a STORE b"),
            R"([["a", [RO, access]], ["b", [OW, update]]])");
  EXPECT_EQ(run("COMMAND GETKEYSANDFLAGS SET k get"), R"([["k", [OW, update]]])");
  EXPECT_EQ(run("COMMAND GETKEYSANDFLAGS SET k v get"), R"([["k", [RW, access, update]]])");
}

TEST_F(CommandCommand, GetKeysSaysWhyThereAreNone) {
  EXPECT_EQ(run("COMMAND GETKEYS nothing k"), "-ERR Invalid command specified");
  EXPECT_EQ(run("COMMAND GETKEYS PING k"), "-ERR The command has no key arguments");
  EXPECT_EQ(run("COMMAND GETKEYS SPUBLISH channel m"), "-ERR The command has no key arguments");
  EXPECT_EQ(run("COMMAND GETKEYS GET"), "-ERR Invalid number of arguments specified for command");
  EXPECT_EQ(run("COMMAND GETKEYS ZUNION 9 a"), "-ERR Invalid arguments specified for command");
}

TEST_F(CommandCommand, DocsGiveTheSyntaxAsATree) {
  EXPECT_EQ(connect_resp3().run("COMMAND DOCS nothing memory|usage"),
            R"({"memory|usage": {"summary": "Returns the bytes that a key and its value take.", )"
            R"("group": "server", "arguments": [{"name": "key", "type": "key", "display_text": )"
            R"("key"}, {"name": "count", "type": "string", "display_text": "count", "token": )"
            R"("SAMPLES", "flags": ~[optional]}]}})");
  EXPECT_THAT(run("COMMAND DOCS"), HasSubstr(R"("subcommands", ["config|get", ["summary")"));
}

size_t fewest_words(const std::vector<SyntaxNode>& nodes) {
  size_t total = 0;
  for (const SyntaxNode& node : nodes) {
    if (node.optional) continue;
    total += (node.token.empty() ? 0 : 1) + (node.name.empty() ? 0 : 1);
    size_t within = fewest_words(node.children);
    for (const SyntaxNode& choice : node.children) {
      if (node.kind == SyntaxNode::Kind::kChoice) within = std::min(within, fewest_words({choice}));
    }
    total += within;
  }
  return total;
}

TEST_F(CommandCommand, EveryRowHasASummaryAndASyntaxThatFitsItsArity) {
  for (const Command& command : process().commands.all()) {
    EXPECT_THAT(command.summary, testing::EndsWith(".")) << command.name;
    // CLIENT KILL needs at least one of its filters, which the syntax cannot say.
    if (command.handler == nullptr || command.name == "client|kill") continue;
    const size_t name_words = command.container != nullptr ? 2 : 1;
    EXPECT_TRUE(command.accepts(name_words + fewest_words(parse_syntax(command.syntax))))
        << command.name << ' ' << command.syntax;
  }
}

TEST(CommandSyntax, RepeatsFoldIntoOneNode) {
  const auto nodes =
      parse_syntax("key field value [field value ...] [GET pattern [GET pattern ...]]");
  ASSERT_EQ(nodes.size(), 3);
  EXPECT_EQ(nodes[1], (SyntaxNode{.kind = SyntaxNode::Kind::kSequence,
                                  .multiple = true,
                                  .children = {{.name = "field"}, {.name = "value"}}}));
  EXPECT_EQ(nodes[2], (SyntaxNode{.name = "pattern",
                                  .token = "GET",
                                  .optional = true,
                                  .multiple = true,
                                  .multiple_token = true}));
}

using Unsupported = ServerTest;

TEST_F(Unsupported, CommandsNameTheMissingFeature) {
  EXPECT_EQ(run("module Load x"), "-ERR unknown subcommand 'Load': Ebb does not support modules");
  EXPECT_THAT(run("MIGRATE host 1 k 0 1"), HasSubstr("does not support"));
  for (const char* command : {"CLUSTER INFO", "CLUSTER HELP", "READONLY"}) {
    EXPECT_EQ(run(command), "-ERR This instance has cluster support disabled");
  }
}

TEST_F(Unsupported, ModulesCanStillBeListed) {
  EXPECT_EQ(run("MODULE LIST"), "[]");
}

TEST_F(Unsupported, CommandsAbortATransactionBeforeItWrites) {
  run("MULTI");
  run("SET k v");
  run("MIGRATE localhost 6380 k 0 100");
  EXPECT_THAT(run("EXEC"), StartsWith("-EXECABORT"));
  EXPECT_EQ(run("EXISTS k"), "0");
}

TEST_F(Unsupported, ListsNoCommandThatExists) {
  for (const Command& command : process().commands.all()) {
    if (command.name.starts_with("cluster")) continue;
    for (const MissingFeature& feature : missing_features()) {
      EXPECT_THAT(fmt::format(" {} ", feature.commands),
                  Not(HasSubstr(fmt::format(" {} ", command.name))));
    }
  }
}

}  // namespace
}  // namespace ebb
