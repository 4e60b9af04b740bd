#pragma once

#include <tuple>
#include <type_traits>

#include "server/dispatch/call.h"

namespace ebb {

class AccessControl;
class Authorizer;
class Clock;
class CommandTable;
class Configuration;
class Dispatcher;
class FunctionStore;
class LatencyMonitor;
class Lifecycle;
class LogWriter;
class NodeRole;
class Pause;
class PubSub;
class ReplicationService;
class ScriptCache;
class ScriptRunner;
class SlowLog;
class StorageService;
class Tracking;
class Watches;
struct Stats;
namespace replication {
class Node;
}

// Calls a function with the parts of the server that its parameters name. There is no other way to
// get a part from it, so a function's signature lists all that the function can reach. A parameter
// of a type that is not on offer does not compile.
class Injector {
 public:
  using DataSetParts = std::tuple<const Keyspace*, FunctionStore*, LogWriter*, const NodeRole*,
                                  StorageService*, ReplicationService*, replication::Node*>;
  using ProcessParts =
      std::tuple<const Clock*, Configuration*, const Settings*, Stats*, SlowLog*, LatencyMonitor*,
                 AccessControl*, const Authorizer*, Clients*, PubSub*, Watches*, Tracking*, Waits*,
                 Pause*, const CommandTable*, Dispatcher*, ScriptCache*, ScriptRunner*, Lifecycle*>;

  void provide(const DataSetParts& data_set, const ProcessParts& process) {
    parts_ = std::tuple_cat(data_set, process, std::tuple<const Injector*>(this));
  }

  // `subject` is passed on as the first argument.
  template <typename Outcome, typename Subject, typename... Wanted>
  Outcome invoke(Outcome (*function)(Subject&, Wanted&...), Subject& subject) const {
    return function(subject, find<Wanted>(parts_)...);
  }

 private:
  // A part that is offered as mutable may also be asked for as const.
  template <typename Wanted, typename... Offered>
  static Wanted& find(const std::tuple<Offered*...>& parts) {
    constexpr bool kExact = (std::is_same_v<Wanted, Offered> || ...);
    return *std::get<std::conditional_t<kExact, Wanted, std::remove_const_t<Wanted>>*>(parts);
  }

  decltype(std::tuple_cat(DataSetParts(), ProcessParts(), std::tuple<const Injector*>())) parts_;
};

// Makes a Handler of a function that takes parts of the server after its Call, such as
// `Status slowlog_len(Call&, const SlowLog&)`. Its row then names `inject<slowlog_len>`.
//
// Nobody knows what a handler learns from those parts, so if its reply shows data, the reply waits
// for the whole log to be committed.
template <auto kHandler>
Status inject(Call& call) {
  call.looked_beyond_keys_ = true;
  return call.context_.injector.invoke(kHandler, call);
}

}  // namespace ebb
