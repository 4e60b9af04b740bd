#include "tests/unit/server/support/server_test.h"

#include <atomic>
#include <list>
#include <thread>

#include "persistence/common/check.h"
#include "persistence/common/logging.h"
#include "server/acl/access_control.h"
#include "server/base/words.h"
#include "server/config/configuration.h"
#include "server/engine/engine.h"
#include "server/node_link/log_writer.h"
#include "server/protocol/request_parser.h"
#include "server/saving/storage_service.h"
#include "tests/support/memory_file_system.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

// Returns the requests in RESP `bytes`, or messages, which look the same.
std::vector<Lines> split_arrays(std::string_view bytes) {
  std::vector<Lines> arrays;
  RequestParser parser;
  while (!bytes.empty()) {
    std::vector<std::string_view> words;
    const size_t size = parser.parse(bytes, {}, words).value();
    EBB_CHECK(size > 0);
    arrays.emplace_back(words.begin(), words.end());
    bytes.remove_prefix(size);
  }
  return arrays;
}

std::string as_command_line(const Lines& words) {
  std::string line;
  for (const std::string& word : words) {
    const std::string quoted = quote_word(word);
    const bool plain = !word.empty() && quoted.size() == word.size() + 2 && !word.contains(' ');
    line += (line.empty() ? "" : " ") + (plain ? word : quoted);
  }
  return line;
}

}  // namespace

struct ServerTest::World {
  FakeClock clock;
  TestLoop loop{clock};
  MemoryFileSystem files;
  Configuration configuration;
  std::unique_ptr<Store> store;
  std::list<TestClient> clients;
  std::optional<Engine> engine;
  FakeNode* node = nullptr;
  TestClient* observer = nullptr;
  TestClient* listener = nullptr;
  size_t batches_taken = 0;
  uint64_t epochs = 0;
  bool exited = false;
};

ServerTest::ServerTest(const Lines& flags) : world_(std::make_unique<World>()) {
  set_log_level(LogLevel::kError);
  World& world = *world_;
  Lines arguments{"--enable-debug-command", "yes", "--save", ""};
  arguments.insert(arguments.end(), flags.begin(), flags.end());
  EBB_CHECK(world.configuration.load(arguments).has_value());

  StoreOptions options = StorageService::store_options(world.configuration.settings(), 1);
  options.folder = "/data";
  world.store = Store::open(world.files, world.clock, options).value();
  const auto make_node = [&world](replication::Host& host) {
    auto node = std::make_unique<FakeNode>(host, *world.store);
    world.node = node.get();
    return node;
  };
  world.engine.emplace(Engine::Parts{world.configuration, world.loop, *world.store, make_node, 42,
                                     [&world] { world.exited = true; }});
  EBB_CHECK(process().access.load_configured_users().has_value());
  off_engine([&world] { EBB_CHECK(world.store->load(world.node->host.data()).has_value()); });
  become_primary();
  connect();
}

ServerTest::~ServerTest() {
  world_->engine->stop();
}

TestClient& ServerTest::client() {
  return world_->clients.front();
}

TestClient& ServerTest::connect(bool local) {
  const size_t number = world_->clients.size();
  PeerInfo peer{.address = fmt::format("{}:{}", local ? "127.0.0.1" : "192.0.2.1", 50000 + number),
                .local_address = "127.0.0.1:6379",
                .descriptor = static_cast<int>(10 + number),
                .local = local};
  TestClient& connection =
      world_->clients.emplace_back(loop(), world_->engine->client_port(), std::move(peer));
  loop().settle();
  return connection;
}

TestClient& ServerTest::connect_resp3() {
  TestClient& connection = connect();
  connection.run("HELLO 3");
  return connection;
}

std::string ServerTest::info(std::string_view field) {
  if (world_->observer == nullptr) world_->observer = &connect();
  const std::string text = world_->observer->run_for_text("INFO everything");
  const std::string label = fmt::format("\n{}:", field);
  const size_t found = text.find(label);
  if (found == std::string::npos) return "(no such field)";
  const size_t start = found + label.size();
  return text.substr(start, text.find('\r', start) - start);
}

void ServerTest::advance(int64_t millis) {
  loop().advance(Millis(millis));
}

int64_t ServerTest::now_millis() const {
  return unix_millis(world_->clock.wall());
}

Lines ServerTest::take_log() {
  Lines lines;
  for (size_t& next = world_->batches_taken; next < node().batches.size(); ++next) {
    bool first = true;
    for (const Lines& words : split_arrays(node().batches[next]->payload.text())) {
      std::string line = as_command_line(words);
      if (!std::exchange(first, false) || line != "SELECT 0") lines.push_back(std::move(line));
    }
  }
  return lines;
}

void ServerTest::record_events() {
  world_->listener = &connect();
  world_->listener->run("CONFIG SET notify-keyspace-events EA");
  world_->listener->run("PSUBSCRIBE __keyevent@*");
}

Lines ServerTest::take_events() {
  Lines events;
  for (const Lines& message : split_arrays(world_->listener->take_bytes())) {
    events.push_back(as_command_line({message[2].substr(message[2].find(':') + 1), message[3]}));
  }
  return events;
}

void ServerTest::become_replica() {
  node().present_status.role = replication::Role::kReplica;
  off_engine([this] { EXPECT_TRUE(node().host.stop_leading()); });
}

void ServerTest::become_primary() {
  node().present_status.role = replication::Role::kPrimary;
  off_engine([this] { node().host.lead({++world_->epochs, 7}); });
}

Status ServerTest::apply(const Lines& commands, std::optional<int64_t> time_millis) {
  const LogPosition end = data_set().log.end();
  std::string payload(kEpochOpeningPayload);
  for (const std::string& command : commands) payload += encode_command(command);
  const BatchPtr shared = std::make_shared<const Batch>(
      end.epoch, end.offset, unix_time(time_millis.value_or(now_millis())), std::move(payload));
  world_->store->append(shared);
  world_->store->set_committed(shared->end().offset);
  EBB_TRY(node().host.data().apply(shared));
  loop().settle();
  return data_set().log.end() == shared->end() ? Status() : failure("the batch was not applied");
}

void ServerTest::off_engine(const std::function<void()>& work) {
  std::atomic<bool> done = false;
  const std::jthread thread([&] {
    work();
    done = true;
    loop().post([] {});
  });
  loop().run_until([&done] { return done.load(); });
  loop().settle();
}

bool ServerTest::has_exited() const {
  return world_->exited;
}

FakeClock& ServerTest::clock() {
  return world_->clock;
}

TestLoop& ServerTest::loop() {
  return world_->loop;
}

FakeNode& ServerTest::node() {
  return *world_->node;
}

Configuration& ServerTest::configuration() {
  return world_->configuration;
}

Engine& ServerTest::engine() {
  return *world_->engine;
}

DataSet& ServerTest::data_set() {
  return engine().data_set();
}

ProcessState& ServerTest::process() {
  return engine().process();
}

}  // namespace ebb
