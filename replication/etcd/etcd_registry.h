#pragma once

#include <memory>

#include "replication/api/options.h"
#include "replication/core/world.h"
#include "replication/etcd/client.h"
#include "replication/runtime/stepper.h"

namespace ebb::replication {

// The core's Registry, on etcd.
class EtcdRegistry final : public Registry {
 public:
  static Result<std::unique_ptr<EtcdRegistry>> create(Stepper& stepper, const GroupOptions& group);
  EtcdRegistry(Stepper& stepper, std::unique_ptr<etcd::KeyClient> client)
      : stepper_(stepper), client_(std::move(client)) {}

  // `observe` is called as a step.
  void watch(Then<const Stored&> observe);
  // No step may run from here on.
  void stop() { client_.reset(); }

  void swap(const Stored& expected, RecordPtr record, Then<std::optional<Stored>> then) override;
  bool reachable() const override { return client_ && client_->reachable(); }
  std::optional<std::string> refusal() const override {
    return client_ ? client_->refusal() : std::nullopt;
  }

 private:
  Stepper& stepper_;
  std::unique_ptr<etcd::KeyClient> client_;
};

}  // namespace ebb::replication
