#include "tests/simulation/rehearsal.h"

#include <utility>

namespace ebb::simulation {

using namespace std::chrono_literals;

Rehearsal::Rehearsal(const Surroundings& original, Drive drive, replication::NodeOptions options)
    : timeline_(original.timeline),
      fabric_(original.fabric),
      oracle_(original.oracle.fork()),
      times_(original.times, oracle_, kMostMachines),
      etcd_(timeline_, 0),
      drive_{.folder = std::move(drive.folder),
             .fsync_always = drive.fsync_always,
             .longest_delay = 1ms},
      copied_record_(drive_.folder.note ? drive_.folder.note->record : nullptr),
      force_at_(timeline_.now() + timeline_.between(200ms, 3s)) {
  if (timeline_.chance(70)) etcd_.copy_from(original.etcd);
  // Otherwise it claims the address of the member that it was copied from.
  if (timeline_.chance(70)) options.announced = address_of(kMachine);
  options.group->min_in_sync = 1;
  options.tuning.max_lag = {};
  server_ = std::make_shared<ServerModel>(Surroundings{timeline_, fabric_, etcd_, oracle_, times_},
                                          kMachine, drive_, options, 100);
  server_->start();
}

Rehearsal::~Rehearsal() {
  fabric_.detach(kMachine, /*farewell=*/true);
}

void Rehearsal::use() {
  const replication::RecordPtr noted = drive_.folder.note ? drive_.folder.note->record : nullptr;
  require(!noted || noted == copied_record_ || etcd_.has_held(*noted),
          "a copy has taken a record from the group that it was copied from");
  if (!server_->state()) return;
  server_->visit(/*may_write=*/true);
  replication::Coordinator& coordinator = server_->core().coordinator();
  if (timeline_.now() >= force_at_) {
    force_at_ = Time::max();
    server_->step([&] { coordinator.force_primary(true, [](const Status&) {}); });
  }
}

}  // namespace ebb::simulation
