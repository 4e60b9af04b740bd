#include "replication/etcd/etcd_registry.h"

#include <utility>

#include "replication/grpc/documents.h"

namespace ebb::replication {
namespace {

Stored interpret(const etcd::Value& value) {
  Stored stored{.revision = value.revision, .bytes = value.bytes};
  if (!value.exists()) return stored;
  if (Result<RecordPtr> record = parse_record(value.bytes)) {
    stored.record = *std::move(record);
  } else {
    log_warning("The group's record in etcd cannot be read: {}", record.error().message);
  }
  return stored;
}

}  // namespace

Result<std::unique_ptr<EtcdRegistry>> EtcdRegistry::create(Stepper& stepper,
                                                           const GroupOptions& group) {
  const etcd::ClientOptions options{.endpoints = group.etcd_endpoints,
                                    .key = "/ebb/" + group.name,
                                    .security = group.etcd_security};
  return std::make_unique<EtcdRegistry>(stepper, EBB_TRY(etcd::KeyClient::create(options)));
}

void EtcdRegistry::watch(Then<const Stored&> observe) {
  client_->watch([this, observe = std::move(observe)](const etcd::Value& value) {
    const Stored stored = interpret(value);
    stepper_.step([&] { observe(stored); });
  });
}

void EtcdRegistry::swap(const Stored& expected, RecordPtr record,
                        Then<std::optional<Stored>> then) {
  const auto done = [this, then = std::move(then)](const etcd::SwapResult& result) {
    std::optional<Stored> stored;
    if (result.outcome != etcd::SwapResult::Outcome::kUnknown) stored = interpret(result.current);
    stepper_.step([&] { then(std::move(stored)); });
  };
  stepper_.after_step([this, value = etcd::Value{expected.revision, expected.bytes},
                       record = std::move(record),
                       done] { client_->swap(value, format_record(*record), done); });
}

}  // namespace ebb::replication
