#include "tests/unit/server/keyspace/snapshot_model.h"

#include <fmt/core.h>

#include "server/protocol/request.h"

namespace ebb {
namespace {

constexpr std::string_view kTypeLetters = "slezh";
constexpr uint64_t kKeysPerType = 3000;
constexpr int64_t kFarFuture = 4'000'000'000'000;

std::string request(const std::vector<std::string>& words) {
  std::string bytes;
  encode_request(std::vector<std::string_view>(words.begin(), words.end()), bytes);
  return bytes;
}

}  // namespace

std::string WriteModel::add_small_keys(int count) {
  std::string requests = select(random_.below(kDatabases));
  for (int added = 0; added < count; ++added) {
    requests +=
        grow(fmt::format("{}{}", kTypeLetters[added % 5], random_.below(kKeysPerType)), 1, 0);
  }
  return requests;
}

std::string WriteModel::add_large_values() {
  std::string requests;
  for (const char type : kTypeLetters) {
    const std::string key = fmt::format("{}-large", type);
    if (!state_[database_].contains(key)) requests += grow(key, 150, 2000);
  }
  return requests;
}

std::string WriteModel::random_write() {
  const uint64_t roll = random_.below(1000);
  if (roll < 3) return change_databases();
  if (roll < 6) return add_small_keys(400);  // splits segments
  if (roll < 30) return select(random_.below(kDatabases));
  if (roll < 60) {
    // A queued SELECT or a change of deadline is not seen coming, so the engine must stall for it.
    std::string requests = request({"MULTI"}) + select(random_.below(kDatabases));
    requests += change_key(pick_key());
    return requests + request({"EXEC"});
  }
  return change_key(pick_key());
}

std::string WriteModel::select(size_t database) {
  database_ = database;
  return request({"SELECT", std::to_string(database)});
}

std::string WriteModel::pick_key() {
  const char type = kTypeLetters[random_.below(kTypeLetters.size())];
  if (random_.below(40) == 0) return fmt::format("{}-large", type);
  const auto& keys = state_[database_];
  const std::string name = fmt::format("{}{}", type, random_.below(kKeysPerType));
  const auto existing = keys.lower_bound(name);
  return existing != keys.end() && random_.below(4) > 0 ? existing->first : name;
}

std::string WriteModel::grow(const std::string& key, size_t elements, size_t element_bytes) {
  static const std::map<char, std::string> kCommands{
      {'s', "APPEND"}, {'l', "RPUSH"}, {'e', "SADD"}, {'z', "ZADD"}, {'h', "HSET"}};
  std::vector<std::string>& held = state_[database_][key].elements;
  Words words{kCommands.at(key[0]), key};
  std::string appended;
  for (size_t count = 0; count < elements; ++count) {
    // Later elements sort after earlier ones.
    const std::string text = fmt::format("x{:08}{}", ++serial_, std::string(element_bytes, '.'));
    if (key[0] == 's') {
      appended += text;
      continue;
    }
    if (key[0] == 'z') words.emplace_back("7");
    words.push_back(text);
    if (key[0] == 'h') words.emplace_back("7");
    held.push_back(key[0] == 'z' || key[0] == 'h' ? text + "7" : text);
  }
  if (key[0] == 's') {
    held.resize(1);
    held[0] += words.emplace_back(appended);
  }
  return request(words);
}

std::string WriteModel::change_key(const std::string& key) {
  auto& keys = state_[database_];
  const uint64_t roll = keys.contains(key) ? random_.below(8) : 0;
  if (roll == 1) {
    keys.erase(key);
    return request({"DEL", key});
  }
  if (roll == 2) {
    keys[key].deadline = kFarFuture + static_cast<int64_t>(++serial_);
    return request({"PEXPIREAT", key, std::to_string(keys[key].deadline)});
  }
  if (roll == 3) {
    keys[key].deadline = 0;
    return request({"PERSIST", key});
  }
  if (roll == 4) {
    const std::string target = fmt::format("{}{}", key[0], random_.below(kKeysPerType));
    ModelValue value = keys.extract(key).mapped();
    keys[target] = std::move(value);
    return request({"RENAME", key, target});
  }
  if (roll == 5) {
    const size_t target = (database_ + 1) % kDatabases;
    if (!state_[target].contains(key)) state_[target].insert(keys.extract(key));
    return request({"MOVE", key, std::to_string(target)});
  }
  if (roll == 6 && key[0] == 's') {
    keys[key] = {.elements = {fmt::format("{:08}", ++serial_)}};
    return request({"SET", key, keys[key].elements[0]});
  }
  return grow(key, 1, 0);
}

std::string WriteModel::change_databases() {
  const uint64_t roll = random_.below(6);
  if (roll == 0) {
    state_ = ModelDatabases(kDatabases);
    return request({"FLUSHALL"});
  }
  if (roll == 1) {
    state_[database_].clear();
    return request({"FLUSHDB"});
  }
  const size_t other = random_.below(kDatabases);
  std::swap(state_[database_], state_[other]);
  return request({"SWAPDB", std::to_string(database_), std::to_string(other)});
}

}  // namespace ebb
