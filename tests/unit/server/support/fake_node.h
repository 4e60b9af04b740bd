#pragma once

#include <optional>
#include <vector>

#include "persistence/store/store.h"
#include "replication/api/node.h"

namespace ebb {

// A node with no peers and no threads, whose answers a test sets.
class FakeNode final : public replication::Node {
 public:
  FakeNode(replication::Host& engine, Store& store) : host(engine), store_(store) {}

  replication::Host& host;
  std::vector<BatchPtr> batches;
  // While set, batches stay uncommitted until the test calls `host.committed`.
  bool holds_commits = false;
  replication::Access present_access = replication::Access::kServe;
  replication::NodeStatus present_status;
  bool enough_replicas = true;
  uint64_t barriers_requested = 0;

  Offset append(BatchPtr batch) override {
    batches.push_back(batch);
    store_.append(batch);
    if (holds_commits) return {};
    store_.set_committed(batch->end().offset);
    return batch->end().offset;
  }

  replication::Access access(SteadyTime /*now*/) const override { return present_access; }
  bool has_enough_replicas() const override { return enough_replicas; }
  uint64_t request_barrier() override { return ++barriers_requested; }
  replication::NodeStatus status() const override { return present_status; }

  void start(replication::Completion loaded) override { loaded({}); }
  void stop() override {}
  Status follow(replication::Address /*primary*/) override { return no_peers(); }
  Status promote() override { return no_peers(); }
  Status hand_over(replication::HandoverRequest /*request*/,
                   replication::Completion /*done*/) override {
    return no_peers();
  }
  Status abort_handover() override { return no_peers(); }
  void force_primary(bool /*confirmed*/, replication::Completion done) override {
    done(no_peers());
  }
  Status discard_data() override { return no_peers(); }
  void forget(std::string /*member*/, replication::Completion done) override { done(no_peers()); }
  replication::Acknowledgements acknowledgements(Offset /*offset*/) const override { return {}; }
  void watch_acknowledgements(bool /*on*/) override {}
  uint16_t grpc_port() const override { return 0; }
  void watch_primary(std::function<void(const replication::Address&, const replication::Address&)>
                     /*listener*/) override {}
  Status announce(replication::Address /*address*/) override { return {}; }
  Status rebind(const std::vector<std::string>& /*bind*/) override { return {}; }
  void tune(replication::Tuning /*tuning*/) override {}

 private:
  static Status no_peers() { return failure("this node has no peers"); }

  Store& store_;
};

}  // namespace ebb
