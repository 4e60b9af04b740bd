#include "tests/fuzz/support/local_server.h"

#include <atomic>
#include <thread>

#include "server/commands/debug/digest.h"
#include "server/node_link/log_writer.h"
#include "server/saving/storage_service.h"

namespace ebb::fuzz {
namespace {

Settings local_settings(LocalServer::Aof aof) {
  Settings settings;
  settings.dir = "/data";
  settings.save.clear();
  settings.appendonly = aof == LocalServer::Aof::kOn;
  settings.proto_max_bulk_len = 1 << 20;
  return settings;
}

}  // namespace

LocalServer::LocalServer(MemoryFileSystem& files, Aof aof)
    : configuration_(local_settings(aof)),
      store_(Store::open(files, clock_, StorageService::store_options(configuration_.settings(), 1))
                 .value()) {
  const auto make_node = [this](replication::Host& host) {
    auto node = std::make_unique<FakeNode>(host, *store_);
    node->present_status.role = replication::Role::kReplica;
    node_ = node.get();
    return node;
  };
  engine_.emplace(Engine::Parts{configuration_, loop_, *store_, make_node, 42, [] {}});
}

Result<LoadReport> LocalServer::load() {
  Result<LoadReport> report;
  off_engine([&] { report = store_->load(node_->host.data()); });
  return report;
}

void LocalServer::lead(Epoch epoch) {
  node_->present_status.role = replication::Role::kPrimary;
  off_engine([&] { node_->host.lead(epoch); });
}

Status LocalServer::apply(const BatchPtr& batch) {
  EBB_TRY(node_->host.data().apply(batch));
  loop_.settle();
  if (data_set().log.end() == batch->end()) return {};
  // The engine reports a failure at the call after the one that caused it.
  EBB_TRY(node_->host.data().apply(batch));
  return failure("the batch was not applied");
}

Status LocalServer::reload() {
  std::optional<Status> outcome;
  engine_->storage().reload(StorageService::Reload::kSaveFirst,
                            [&outcome](const Status& status) { outcome = status; });
  loop_.run_until([&outcome] { return outcome.has_value(); });
  loop_.settle();
  return *outcome;
}

void LocalServer::off_engine(const std::function<void()>& work) {
  std::atomic<bool> finished = false;
  std::thread worker([&] {
    work();
    loop_.post([&finished] { finished = true; });
  });
  loop_.run_until([&finished] { return finished.load(); });
  worker.join();
  loop_.settle();
}

TestClient& LocalServer::connect() {
  return clients_.emplace_back(loop_, engine_->client_port(),
                               PeerInfo{.address = fmt::format("127.0.0.1:{}", clients_.size() + 1),
                                        .local_address = "127.0.0.1:6379",
                                        .local = true});
}

std::string LocalServer::digest() const {
  return digest_of(data_set().keyspace);
}

}  // namespace ebb::fuzz
