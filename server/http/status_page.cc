#include "server/http/status_page.h"

#include <fmt/chrono.h>

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <ranges>
#include <vector>

#include "server/base/version.h"

namespace ebb::http {
namespace {

using replication::Failover;
using replication::Fitness;
using replication::GroupStatus;
using replication::LinkState;
using replication::MemberStatus;
using replication::NodeStatus;

constexpr std::string_view kStyle = R"(
:root { color-scheme: light dark; --good: #17803d; --warn: #a15c07; --bad: #c5221f; --dim: #667085 }
@media (prefers-color-scheme: dark) {
  :root { --good: #4ade80; --warn: #fbbf24; --bad: #f87171; --dim: #98a2b3 }
}
body { font: 15px/1.5 system-ui, sans-serif; max-width: 64em; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.5em; margin: 0 } h2 { font-size: 1.1em; margin: 2em 0 .3em }
h1, p { overflow-wrap: anywhere } div { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .4em 1.2em .4em 0; border-bottom: 1px solid #8884 }
th { font-weight: 500 } td { white-space: nowrap } footer { margin-top: 2em; font-size: .9em }
th, footer, .dim { color: var(--dim) }
.why, td.warn, td.bad { white-space: normal }
.good { color: var(--good) } .warn { color: var(--warn) } .bad { color: var(--bad) }
)";

// Text and the style class that it is shown in. All text reaches the page through `element`.
struct Phrase {
  std::string text;
  std::string_view tone;
};
using Row = std::vector<Phrase>;

std::string element(std::string_view tag, const Phrase& phrase) {
  std::string html = phrase.tone.empty() ? fmt::format("<{}>", tag)
                                         : fmt::format("<{} class=\"{}\">", tag, phrase.tone);
  for (const char next : phrase.text) {
    if (std::string_view("<>&\"'").contains(next)) {
      html += fmt::format("&#{};", static_cast<int>(next));
    } else {
      html += next;
    }
  }
  return html + fmt::format("</{}>", tag);
}

std::string table(std::initializer_list<const char*> headings, const std::vector<Row>& rows) {
  std::string html = "<div><table>\n<tr>";
  for (const char* heading : headings) html += element("th", {heading});
  for (const Row& row : rows) {
    html += "</tr>\n<tr>";
    for (const Phrase& cell : row) html += element("td", cell);
  }
  return html + "</tr>\n</table></div>\n";
}

std::string utc(UnixTime time) {
  return fmt::format("{:%F %T} UTC", fmt::gmtime(static_cast<time_t>(unix_millis(time) / 1000)));
}

Phrase lag_phrase(uint64_t bytes, std::optional<Millis> time) {
  return {time ? fmt::format("{} bytes, {} ms", bytes, time->count())
               : fmt::format("{} bytes", bytes)};
}

Phrase unfit_phrase(const Fitness& fitness) {
  if (fitness.fault == replication::Fault::kLoading) return {"loading", "warn"};
  return {"unfit: " + fitness.reason, "bad"};
}

Phrase member_state(const MemberStatus& member, const GroupStatus& group) {
  if (!member.reachable) return {"unreachable", "bad"};
  if (!member.fitness.fit()) return unfit_phrase(member.fitness);
  if (member.primary) {
    return group.serving_primary ? Phrase{"serving", "good"} : Phrase{"not serving", "bad"};
  }
  if (!member.linked) return {"not streaming", "warn"};
  if (member.in_sync) return {"in sync", "good"};
  return member.priority == 0 ? Phrase{"streaming", "good"} : Phrase{"catching up", "warn"};
}

// A primary measures the lag of its replicas, and a replica its own. For the others there are only
// the offsets in their heartbeats.
Phrase member_lag(const MemberStatus& member, const NodeStatus& status) {
  if (member.primary || !member.reachable) return {};
  if (member.self) return lag_phrase(status.lag_bytes, status.lag);
  for (const replication::ReplicaStatus& replica : status.replicas) {
    if (replica.address == member.address) return lag_phrase(replica.lag_bytes, replica.lag);
  }
  const auto& members = status.group->members;
  const auto primary = std::ranges::find(members, true, &MemberStatus::primary);
  if (primary == members.end()) return {};
  return lag_phrase(primary->offset - std::min(primary->offset, member.offset), std::nullopt);
}

std::vector<Row> group_rows(const NodeStatus& status) {
  std::vector<MemberStatus> members = status.group->members;
  std::ranges::sort(members, {}, &MemberStatus::address);
  std::vector<Row> rows;
  for (const MemberStatus& member : members) {
    const bool reads_only = member.reachable && member.priority == 0;
    const char* const replica = reads_only ? "read replica" : "replica";
    rows.push_back({{member.address.text() + (member.self ? " (this node)" : "")},
                    {member.primary ? "primary" : replica},
                    member_state(member, *status.group),
                    {member.reachable ? std::to_string(member.offset.bytes) : ""},
                    member_lag(member, status)});
  }
  return rows;
}

Phrase link_state(LinkState link) {
  if (link == LinkState::kConnected) return {"streaming", "good"};
  return link == LinkState::kSyncing ? Phrase{"full sync", "warn"} : Phrase{"connecting", "bad"};
}

std::vector<Row> plain_rows(const NodeState& node) {
  const NodeStatus& status = node.status;
  const Phrase offset{std::to_string(status.log_end.bytes)};
  const auto own_state = [&](const Phrase& if_fit) {
    return status.fitness.fit() ? if_fit : unfit_phrase(status.fitness);
  };
  std::vector<Row> rows;
  if (status.primary) {
    const bool heard = status.link != LinkState::kConnecting;
    const Phrase state = heard ? Phrase{"reachable", "good"} : Phrase{"no link", "bad"};
    rows.push_back({{status.primary->text()}, {"primary"}, state, {}, {}});
    const Phrase lag = lag_phrase(status.lag_bytes, status.lag);
    rows.push_back({{"this node"}, {"replica"}, own_state(link_state(status.link)), offset, lag});
  } else {
    const Phrase state = node.loaded ? Phrase{"serving", "good"} : Phrase{"loading", "warn"};
    rows.push_back({{"this node"}, {"primary"}, own_state(state), offset, {}});
  }
  for (const replication::ReplicaStatus& replica : status.replicas) {
    rows.push_back({{replica.address.text()},
                    {"replica"},
                    link_state(replica.online ? LinkState::kConnected : LinkState::kSyncing),
                    {std::to_string(replica.written.bytes)},
                    lag_phrase(replica.lag_bytes, replica.lag)});
  }
  return rows;
}

Phrase group_verdict(const GroupStatus& group) {
  if (!group.serving_primary) return {"No primary is known to be serving.", "bad"};
  const std::string primary = group.serving_primary->text();
  const auto& obstacle = group.failover_obstacle;
  const std::string no_failover = obstacle ? "no failover is possible: " + obstacle->reason : "";
  const auto leader = std::ranges::find(group.members, true, &MemberStatus::primary);
  if (leader != group.members.end() && !leader->fitness.fit()) {
    return {fmt::format("{} is the primary, but {}{}{}.", primary, leader->fitness.reason,
                        obstacle ? ", and " : "", no_failover),
            "bad"};
  }
  const std::string serving = primary + " is serving";
  if (obstacle) return {fmt::format("{}, but {}.", serving, no_failover), "warn"};
  const auto standing = std::ranges::count_if(group.members, [](const MemberStatus& member) {
    return member.in_sync && member.reachable && member.fitness.fit();
  });
  if (standing <= std::max(group.min_in_sync, 1)) {
    return {serving + ", but the group cannot spare another node.", "warn"};
  }
  return {serving + ", and the group can lose any node.", "good"};
}

std::string clock_warnings(const replication::ClockStatus& clock) {
  std::string html;
  if (!clock.agreed) html += element("p", {"No majority of the nodes' clocks agree.", "warn"});
  const Millis error = clock.own_error.value_or(Millis(0));
  if (const Millis size = std::chrono::abs(error); size > replication::kClockTolerance) {
    html += element("p", {fmt::format("This node's clock is {} ms {}.", size.count(),
                                      error == size ? "ahead" : "behind"),
                          "warn"});
  }
  return html;
}

std::string summary(const NodeState& node) {
  const NodeStatus& status = node.status;
  std::string html;
  if (const auto& group = status.group) {
    const auto in_sync = std::ranges::count(group->members, true, &MemberStatus::in_sync);
    html += element(
        "p", {fmt::format("Epoch {} · {} in sync, {} needed · failover after {} ms", group->epoch,
                          in_sync, group->min_in_sync, group->failover_timeout.count()),
              "dim"});
    html += element("p", group_verdict(*group));
  } else {
    html += element("p", {"Not in a group, so there is no automatic failover.", "dim"});
  }
  if (const Status ready = check_ready(node); !ready) {
    html += element("p", {"This node is not ready: " + ready.error().message + ".", "warn"});
  } else if (!status.problem.empty()) {
    html += element("p", {"This node reports: " + status.problem + ".", "warn"});
  }
  return html + clock_warnings(status.clock);
}

Phrase failover_kind(Failover::Kind kind) {
  switch (kind) {
    case Failover::Kind::kHandover:
      return {"planned handover"};
    case Failover::Kind::kUnfit:
      return {"unfit primary", "warn"};
    case Failover::Kind::kStall:
      return {"stalled primary", "warn"};
    default:
      return {std::string(name_of(kind)), "warn"};
  }
}

std::string group_failovers(const GroupStatus& group) {
  if (group.failovers.empty()) return element("p", {"None in the group's record.", "dim"});
  std::vector<Row> rows;
  for (const Failover& failover : std::views::reverse(group.failovers)) {
    rows.push_back({{utc(failover.time)},
                    {std::to_string(failover.epoch)},
                    {failover.from.text()},
                    {failover.to.text()},
                    failover_kind(failover.kind),
                    {failover.cause, "why"}});
  }
  return table({"Time", "Epoch", "From", "To", "Kind", "Cause"}, rows);
}

std::string own_failovers(const FailoverHistory& history) {
  if (history.recent().empty()) return element("p", {"None since this node started.", "dim"});
  std::vector<Row> rows;
  for (const FailoverHistory::PrimaryChange& failover : history.recent()) {
    rows.push_back({{utc(failover.time)}, {failover.from}, {failover.to}, {"by command"}});
  }
  return table({"Time", "From", "To", "Kind"}, rows);
}

}  // namespace

std::string status_page(const NodeState& node, const FailoverHistory& history, UnixTime now) {
  const auto& group = node.status.group;
  const Phrase title{group ? "Ebb group " + group->name : "Ebb"};
  return fmt::format(
      R"(<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="refresh" content="2">
{}
<style>{}</style>
{}
{}
<h2>Nodes</h2>
{}<h2>Recent failovers</h2>
{}
<footer>Ebb {} · {} · <a href="metrics">metrics</a></footer>
</html>
)",
      element("title", title), kStyle, element("h1", title), summary(node),
      table({"Address", "Role", "State", "Log offset", "Lag"},
            group ? group_rows(node.status) : plain_rows(node)),
      group ? group_failovers(*group) : own_failovers(history), ebb_version(), utc(now));
}

}  // namespace ebb::http
