#include "replication/core/failover/election.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>
#include <vector>

namespace ebb::replication {
namespace {

// Whether `one` has the better claim, by the operator's preference and then the longer log.
bool outranks(const Record& record, const Report& one, const Report& other) {
  const auto restarted = [&](const Report& report) {
    return !record.is_in_sync(report.sender.incarnation);
  };
  return std::tuple(restarted(one), one.priority, other.log_end, one.sender.address) <
         std::tuple(restarted(other), other.priority, one.log_end, other.sender.address);
}

// Whether enough nodes are up for a new primary to commit anything.
bool has_enough_nodes(const GroupParts& group) {
  return group.count_followers([](const Report&) { return true; }) + 1 >= group.min_in_sync();
}

bool is_current(const GroupParts& group, const Report* report) {
  return report && report->loaded && report->record &&
         report->record->stamp() == group.record().stamp();
}

// For a log that is whole unless its folder was rolled back: whether another member's that is whole
// too vouches for it, by being no longer.
bool is_vouched_for(const GroupParts& group) {
  bool heard = false;
  for (const Process& member : group.record().in_sync) {
    const Report* report = group.peers.fresh(member.address);
    if (!is_current(group, report) || !report->whole) continue;
    if (report->log_end > group.log.history().end()) return false;
    heard = true;
  }
  return heard;
}

std::string explain_takeover(const GroupParts& group, const Report& own) {
  const Process& primary = group.record().primary;
  const Report* report =
      primary.address == own.sender.address ? &own : group.peers.fresh(primary.address);
  if (!report) return "it did not answer";
  if (report->sender != primary) return "it had restarted";
  return report->fitness.fit() ? "it had stopped serving" : report->fitness.reason;
}

// The report of whatever runs at a member's address, if it is about the present record.
const Report* present_report(const GroupParts& group, const Report& own, const Address& address) {
  const Report* report = address == own.sender.address ? &own : group.peers.fresh(address);
  return is_current(group, report) ? report : nullptr;
}

// Where no member is eligible and all have been heard, the one whose log goes furthest.
const Report* longest_log(const GroupParts& group, const Report& own) {
  const auto merit = [](const Report* report) {
    return std::tuple(report->foreign ? LogPosition{} : report->log_end,
                      report->fitness.fit() && report->priority != 0, report->sender.address);
  };
  const Report* best = nullptr;
  for (const Process& member : group.record().in_sync) {
    const Report* report = present_report(group, own, member.address);
    if (!report || report->eligible || report->leading) return nullptr;
    if (!best || merit(report) > merit(best)) best = report;
  }
  return best;
}

// The old set with this node in it. Others are left out only if enough are up to go on without
// them, since one that is down may be the one whose disk is left.
std::vector<Process> inherit_set(const GroupParts& group) {
  const Record& record = group.record();
  const Process& self = group.context.self;
  std::vector<Process> all = {self};
  std::vector<Process> live = {self};
  for (const Process& member : record.in_sync) {
    if (member.address == self.address || member.incarnation == group.keeper.predecessor())
      continue;
    all.push_back(member);
    if (member != record.primary && group.peers.fresh(member)) live.push_back(member);
  }
  return live.size() >= group.min_in_sync() ? live : all;
}

}  // namespace

bool has_whole_log(const GroupParts& group) {
  const Record& record = group.record();
  return !group.data.damage() && (record.is_in_sync(group.context.self.incarnation) ||
                                  record.is_in_sync(group.keeper.predecessor()));
}

bool is_eligible(const GroupParts& group) {
  if (!has_whole_log(group) || group.context.tuning.priority == 0 || !group.fitness().fit()) {
    return false;
  }
  return group.record().is_in_sync(group.context.self.incarnation) ||
         !group.keeper.predecessor_unproven() || is_vouched_for(group);
}

std::optional<Record> consider_takeover(GroupParts& group, const Report& own,
                                        SteadyTime silent_since) {
  const Record& record = group.record();
  if (!own.fitness.fit() || own.engine_busy || own.priority == 0 || !has_enough_nodes(group)) {
    return {};
  }
  if (own.eligible) {
    // Every eligible member would be a safe choice. Those that rank higher only get a head start.
    const auto rivals = std::ranges::count_if(group.peers.all(), [&](const Peers::Peer& peer) {
      const Report* report = group.peers.fresh(peer);
      return report && report->eligible && report->etcd_usable && !report->engine_busy &&
             !report->leading && outranks(record, *report, own);
    });
    if (!group.context.due(silent_since + record.timeout + record.timeout / 4 * rivals)) return {};
  } else if (longest_log(group, own) != &own) {
    return {};
  }
  Record next = group.draft_epoch(own.sender, own.log_end,
                                  {Failover::Kind::kTakeover, explain_takeover(group, own)});
  next.in_sync = inherit_set(group);
  return next;
}

std::string explain_missing_primary(const GroupParts& group, const Report& own) {
  if (const auto obstacle = group.etcd_obstacle()) {
    return fmt::format("the primary is silent and {}", obstacle->reason);
  }
  // A primary needs the word of every member of the set. So only a member knows that its silence
  // means that it does not serve, and only a member may advise what could lose that primary's
  // writes.
  const Record& record = group.record();
  if (std::ranges::count(record.in_sync, own.sender.address, &Process::address) == 0) {
    return fmt::format(
        "this node is not in the in-sync set and does not hear the primary, {}, which may well be "
        "serving. Look at that node and at the network",
        record.primary.address.text());
  }
  std::vector<std::string> absent;
  for (const Process& member : group.record().in_sync) {
    if (!present_report(group, own, member.address)) absent.push_back(member.address.text());
  }
  if (absent.empty()) return "the primary is silent and no member of the in-sync set can take over";
  return fmt::format(
      "the primary is silent, and the group waits for {} of the in-sync set. Bring that back, or "
      "choose a node with GROUP FORCE",
      fmt::join(absent, " and "));
}

Record found_group(GroupParts& group, const Member& founder) {
  Context& context = group.context;
  return {.group_id = context.random(),
          .version = 1,
          .stamps = {context.random()},
          .epoch = {group.log.history().end().epoch.counter + 1, context.random()},
          .primary = context.self,
          .in_sync = {context.self},
          .timeout = group.options.failover_timeout,
          .members = {founder}};
}

Record force_choice(GroupParts& group, const Member& chosen) {
  Record next = found_group(group, chosen);
  const auto surpass = [&](const RecordPtr& known) {
    if (!known) return;
    next.version = std::max(next.version, known->version + 1);
    next.epoch.counter = std::max(next.epoch.counter, known->epoch.counter + 1);
    next.timeout = std::max(next.timeout, known->timeout);
  };
  surpass(group.keeper.record());
  surpass(group.keeper.observed()->record);
  for (const Peers::Peer& peer : group.peers.all()) {
    if (peer.report) surpass(peer.report->record);
  }
  // Nodes that are away may have seen later versions than any that is known here.
  next.version += Record::kMaxStamps;
  next.forced_version = next.version;
  // The other members enrol again once their etcd shows this record. So a copy that is forced
  // beside an etcd of its own has nothing more to do with the group that it came from.
  if (!group.keeper.record()) return next;
  next.group_id = group.record().group_id;
  next.failovers = group.record().failovers;
  group.note_failover(next, group.record().primary.address,
                      {Failover::Kind::kForced, "an operator sent GROUP FORCE"});
  return next;
}

std::string describe_risk(const GroupParts& group) {
  const auto where = [](LogPosition end) {
    return fmt::format("ends at offset {} of epoch {}", end.offset.bytes, end.epoch.counter);
  };
  const LogPosition own_end = group.log.history().end();
  std::string text = fmt::format(
      "every node will drop the writes that this one lacks, acknowledged or not. Its log {}",
      where(own_end));
  for (const Peers::Peer& peer : group.peers.all()) {
    const Report* report = group.peers.fresh(peer);
    const std::string name = peer.address.text();
    if (!report || !report->loaded) {
      text += fmt::format("; {} does not answer, and may hold more or still be serving", name);
    } else {
      text += fmt::format("; that of {} {}{}", name, where(report->log_end),
                          report->log_end > own_end ? ", which is FURTHER" : "");
    }
  }
  return text;
}

}  // namespace ebb::replication
