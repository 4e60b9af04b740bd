// Random commands on hashes with field deadlines, against a model in which a due field just goes.

#include <fmt/format.h>

#include <map>
#include <optional>

#include "server/base/random.h"
#include "server/keyspace/keyspace.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

class FieldModel : public ServerTest, public testing::WithParamInterface<int> {
 protected:
  struct Field {
    int value = 0;
    std::optional<int64_t> deadline;
  };
  using Fields = std::map<std::string, Field>;

  static constexpr int kKeys = 3;
  static constexpr int kCrowd = 600;  // more than one command deletes at a time

  std::string any_key() { return fmt::format("k{}", random_.below(kKeys)); }
  int64_t any_deadline() { return now_millis() + static_cast<int64_t>(random_.below(60)) - 3; }
  void expect(const std::string& command, const std::string& reply) {
    ASSERT_EQ(run(command), reply) << command;
  }

  void pass_time() {
    advance(static_cast<int64_t>(random_.below(15)));
    for (auto& [key, fields] : model_) {
      std::erase_if(fields, [&](const auto& field) {
        return field.second.deadline && *field.second.deadline < now_millis();
      });
    }
  }

  void add_crowd(const std::string& key) {
    const int64_t deadline = any_deadline() + 4;
    std::string pairs;
    std::string names;
    for (int number = 3; number < 3 + kCrowd; ++number) {
      model_[key][fmt::format("f{}", number)] = {0, deadline};
      pairs += fmt::format(" f{} 0", number);
      names += fmt::format(" f{}", number);
    }
    run(fmt::format("HSET {}{}", key, pairs));
    run(fmt::format("HPEXPIREAT {} {} FIELDS {}{}", key, deadline, kCrowd, names));
  }

  void set_deadline(const std::string& key, const std::string& name) {
    const int64_t deadline = any_deadline();
    const auto found = model_[key].find(name);
    const bool only_sooner = random_.below(2) == 0;
    int answer = 1;
    if (found == model_[key].end()) {
      answer = -2;
    } else if (only_sooner && deadline >= found->second.deadline.value_or(INT64_MAX)) {
      answer = 0;
    } else if (deadline <= now_millis()) {
      answer = 2;
      model_[key].erase(found);
    } else {
      found->second.deadline = deadline;
    }
    expect(fmt::format("HPEXPIREAT {} {} {} FIELDS 1 {}", key, deadline, only_sooner ? "LT" : "",
                       name),
           fmt::format("[{}]", answer));
  }

  void transfer(const std::string& key, bool copies) {
    const std::string target = any_key();
    if (target == key || model_[key].empty()) return;
    const bool is_free = model_[target].empty();
    expect(fmt::format("{} {} {}", copies ? "COPY" : "RENAMENX", key, target), is_free ? "1" : "0");
    if (is_free) model_[target] = copies ? model_[key] : std::exchange(model_[key], {});
  }

  void take_step() {
    const std::string key = any_key();
    // The last is among the latest of a crowd to be deleted.
    const std::string name = fmt::format("f{}", std::array{0, 1, 2, 99}[random_.below(4)]);
    Fields& fields = model_[key];
    const bool exists = fields.contains(name);
    const uint64_t roll = random_.below(100);
    if (roll < 15) {
      expect(fmt::format("HSET {} {} 0", key, name), exists ? "0" : "1");
      fields[name] = {};
    } else if (roll < 22) {
      expect(fmt::format("HINCRBY {} {} 1", key, name), std::to_string(++fields[name].value));
    } else if (roll < 27) {
      expect(fmt::format("HINCRBYFLOAT {} {} 1", key, name),
             fmt::format("\"{}\"", ++fields[name].value));
    } else if (roll < 32) {
      expect(fmt::format("HDEL {} {}", key, name), std::to_string(fields.erase(name)));
    } else if (roll < 36) {
      const bool had = exists && std::exchange(fields[name].deadline, std::nullopt);
      expect(fmt::format("HPERSIST {} FIELDS 1 {}", key, name), had      ? "[1]"
                                                                : exists ? "[-1]"
                                                                         : "[-2]");
    } else if (roll < 66) {
      set_deadline(key, name);
    } else if (roll < 72) {
      transfer(key, roll % 2 == 0);
    } else if (roll < 73) {
      add_crowd(key);
    } else if (roll < 76) {
      run(fmt::format("DEBUG SET-ACTIVE-EXPIRE {}", roll == 73 ? 1 : 0));
    } else if (roll < 80) {
      check(key);
    } else {
      pass_time();
    }
  }

  void check(const std::string& key) {
    const Fields& fields = model_[key];
    expect("EXISTS " + key, fields.empty() ? "0" : "1");
    expect("HLEN " + key, std::to_string(fields.size()));
    const std::vector<std::string> words = client().run_for_list("HGETALL " + key);
    ASSERT_EQ(words.size(), 2 * fields.size());
    for (size_t at = 0; at < words.size(); at += 2) {
      ASSERT_TRUE(fields.contains(words[at])) << words[at];
      const Field& field = fields.at(words[at]);
      ASSERT_EQ(words[at + 1], std::to_string(field.value));
      if (at > 10) continue;
      expect(fmt::format("HPEXPIRETIME {} FIELDS 1 {}", key, words[at]),
             fmt::format("[{}]", field.deadline.value_or(-1)));
    }
  }

  Random random_{static_cast<uint64_t>(GetParam())};
  std::map<std::string, Fields> model_;
};

TEST_P(FieldModel, APrimaryAndAReplicaOfItsLogBothAgreeWithTheModel) {
  const size_t empty_bytes = data_set().keyspace.memory_bytes();
  if (GetParam() % 2 == 0)
    run("CONFIG SET hash-max-listpack-entries 2 zset-max-listpack-entries 2");
  for (int step = 0; step < 1000; ++step) ASSERT_NO_FATAL_FAILURE(take_step()) << "step " << step;
  const std::string digest = run("DEBUG DIGEST");
  const Lines log = take_log();

  run("FLUSHALL");
  EXPECT_EQ(data_set().keyspace.memory_bytes(), empty_bytes);
  become_replica();
  ASSERT_TRUE(apply(log));
  for (int round = 0; round < 12; ++round) {
    for (int key = 0; key < kKeys; ++key) check(fmt::format("k{}", key));
    pass_time();
  }
  EXPECT_EQ(run("DEBUG DIGEST"), digest);
}

INSTANTIATE_TEST_SUITE_P(Seeds, FieldModel, testing::Range(0, 6));

}  // namespace
}  // namespace ebb
