#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "replication/core/failover/term.h"

namespace ebb::replication {

// One attempt of a primary to pass its role to another node. The gate stays closed while one
// exists.
//
// Before the primary gives anything up, three things happen side by side: it commits what it has
// run, it makes a trial swap in etcd, and the replicas probe their engines. So it never leaves the
// group without a primary for a reason that it could have known.
class Handover {
 public:
  // To a member of the set.
  static Result<Handover> begin(GroupParts& group, const Term& term, const HandoverRequest& request,
                                FailoverCause cause);
  // To a node that brings data, if there is one and this node's log holds no client's write.
  static std::optional<Handover> begin_adoption(GroupParts& group);

  // What heartbeats ask the replicas to answer with once their engines have.
  uint64_t probe_ticket() const { return probe_ticket_; }
  const FailoverCause& cause() const { return cause_; }

  // Yields the successor once all is ready. The primary must then give up its term for good, as the
  // swap may land at any time. Fails if it is to serve on instead.
  Result<std::optional<Process>> advance(const Term& term);
  // The record that names that successor. It may be asked for again if another change came first.
  Record draft() const;
  bool is_done_by(const Record& record) const {
    return successor_ && record.primary == successor_->sender;
  }

 private:
  enum class Trial { kWanted, kUnderWay, kPassed };

  Handover(GroupParts& group, std::optional<Address> wanted, FailoverCause cause,
           Millis time_limit);
  bool is_adoption() const { return cause_.kind == Failover::Kind::kAdoption; }
  void try_etcd(const Term& term);
  bool drained() const;
  Result<const Report*> choose_successor(const Term& term) const;
  std::string_view explain_delay(const Report* successor) const;

  GroupParts& group_;
  std::optional<Address> wanted_;
  FailoverCause cause_;
  SteadyTime began_at_;
  Millis time_limit_;
  uint64_t probe_ticket_;
  Drain drain_;
  std::shared_ptr<Trial> trial_ = std::make_shared<Trial>(Trial::kWanted);
  std::optional<Report> successor_;
  bool has_served_ = false;
};

// The replicas that the primary could hand over to, best first, or only the one at `wanted`.
std::vector<const Report*> find_successors(const GroupParts& group, const Term& term,
                                           const std::optional<Address>& wanted);
// Why the primary should give up its role unasked, if it should.
std::optional<FailoverCause> reason_to_resign(const GroupParts& group, const Term& term);

}  // namespace ebb::replication
