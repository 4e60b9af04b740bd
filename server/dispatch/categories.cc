#include "server/dispatch/categories.h"

namespace ebb {
namespace {

// A command belongs to a category by any of these flags, or by its group.
struct Category {
  std::string_view name;
  CommandFlags flags = 0;
  std::string_view group;
};

constexpr Category kCategories[] = {
    {"keyspace", kKeyspaceCategory, "generic"},
    {"read", kReadOnly},
    {"write", kWrite},
    {"set", 0, "set"},
    {"sortedset", 0, "sorted-set"},
    {"list", 0, "list"},
    {"hash", 0, "hash"},
    {"string", 0, "string"},
    {"bitmap", 0, "bitmap"},
    {"hyperloglog", 0, "hyperloglog"},
    {"geo", 0, "geo"},
    {"stream", 0, "stream"},
    {"pubsub", kPubSub},
    {"admin", kAdmin},
    {"fast", kFast},
    {"slow"},
    {"blocking", kBlocking},
    {"dangerous", kDangerous | kAdmin},
    {"connection", kConnectionCategory, "connection"},
    {"transaction", 0, "transactions"},
    {"scripting", 0, "scripting"},
};

bool belongs_to(const Category& category, const Command& command) {
  if (category.name == "slow") return !command.has(kFast);
  // Permission to read does not include permission to run scripts.
  if (category.name == "read" && command.group == "scripting") return false;
  if (command.has(category.flags)) return true;
  // Redis's exceptions to going by the flags and the group.
  if (command.name == "role" || command.name == "lastsave") return category.name == "admin";
  if (command.name == "sort" || command.name == "sort_ro") {
    return category.name == "set" || category.name == "sortedset" || category.name == "list";
  }
  return category.group == command.group && command.handler != nullptr &&
         !command.name.starts_with("wait");
}

}  // namespace

std::vector<std::string_view> category_names() {
  std::vector<std::string_view> names;
  for (const Category& category : kCategories) names.push_back(category.name);
  return names;
}

std::vector<std::string_view> categories_of(const Command& command) {
  std::vector<std::string_view> names;
  for (const Category& category : kCategories) {
    if (belongs_to(category, command)) names.push_back(category.name);
  }
  return names;
}

}  // namespace ebb
