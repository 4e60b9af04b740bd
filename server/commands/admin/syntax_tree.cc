#include "server/commands/admin/syntax_tree.h"

#include <algorithm>
#include <cstddef>

namespace ebb {
namespace {

using Nodes = std::vector<SyntaxNode>;
using Kind = SyntaxNode::Kind;

SyntaxNode as_one_node(Nodes nodes, Kind kind) {
  if (nodes.size() == 1) return std::move(nodes.front());
  return {.kind = kind, .children = std::move(nodes)};
}

// Makes "EX seconds" one node: a value with a token.
Nodes attach_tokens(Nodes nodes) {
  Nodes joined;
  for (SyntaxNode& node : nodes) {
    const bool after_token =
        !joined.empty() && joined.back().kind == Kind::kToken && !joined.back().optional;
    if (after_token && node.token.empty() && !node.optional) {
      node.token = joined.back().token;
      joined.pop_back();
    }
    joined.push_back(std::move(node));
  }
  return joined;
}

// Adds `group` to `nodes`, turning "field value [field value ...]" into one repeated node.
void add_group(Nodes& nodes, SyntaxNode group) {
  if (group.optional && group.multiple) {
    SyntaxNode once = group;
    once.optional = once.multiple = once.multiple_token = false;
    for (size_t count = 1; count <= nodes.size(); ++count) {
      const Nodes tail(nodes.end() - static_cast<std::ptrdiff_t>(count), nodes.end());
      if (as_one_node(attach_tokens(tail), Kind::kSequence) != once) continue;
      nodes.resize(nodes.size() - count);
      group.optional = false;
      break;
    }
  }
  nodes.push_back(std::move(group));
}

SyntaxNode take_group(std::string_view& rest);

// Stops before a "|", a closing bracket or the end. Sets `repeated` if it meets "...".
Nodes take_sequence(std::string_view& rest, bool& repeated) {
  Nodes nodes;
  while (!rest.empty() && !std::string_view("|]>").contains(rest.front())) {
    if (rest.front() == '[' || rest.front() == '<') {
      add_group(nodes, take_group(rest));
      continue;
    }
    const std::string_view word = rest.substr(0, rest.find_first_of(" |[]<>"));
    rest.remove_prefix(std::max<size_t>(word.size(), 1));
    if (word == "...") {
      repeated = true;
    } else if (std::ranges::any_of(word, [](char next) { return next >= 'a' && next <= 'z'; })) {
      nodes.push_back({.name = word});
    } else if (!word.empty()) {
      nodes.push_back({.kind = Kind::kToken, .token = word});
    }
  }
  return attach_tokens(std::move(nodes));
}

// `rest` starts with the opening bracket.
SyntaxNode take_group(std::string_view& rest) {
  const bool optional = rest.front() == '[';
  bool repeated = false;
  Nodes choices;
  do {
    rest.remove_prefix(1);
    choices.push_back(as_one_node(take_sequence(rest, repeated), Kind::kSequence));
  } while (rest.starts_with('|'));
  rest.remove_prefix(std::min<size_t>(rest.size(), 1));

  SyntaxNode group = as_one_node(std::move(choices), Kind::kChoice);
  group.optional |= optional;
  group.multiple |= repeated;
  group.multiple_token |= repeated && !group.token.empty();
  return group;
}

}  // namespace

std::vector<SyntaxNode> parse_syntax(std::string_view syntax) {
  bool repeated = false;
  Nodes nodes = take_sequence(syntax, repeated);
  if (repeated && !nodes.empty()) nodes.back().multiple = true;
  return nodes;
}

}  // namespace ebb
