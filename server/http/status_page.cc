#include "server/http/status_page.h"

#include <fmt/chrono.h>

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <vector>

#include "server/base/version.h"

namespace ebb::http {
namespace {

using replication::GroupStatus;
using replication::LinkState;
using replication::MemberStatus;
using replication::NodeStatus;

constexpr std::string_view kStyle = R"(
:root { color-scheme: light dark; --good: #17803d; --warn: #a15c07; --bad: #c5221f; --dim: #667085 }
@media (prefers-color-scheme: dark) {
  :root { --good: #4ade80; --warn: #fbbf24; --bad: #f87171; --dim: #98a2b3 }
}
body { font: 15px/1.5 system-ui, sans-serif; max-width: 54em; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.5em; margin: 0 } h2 { font-size: 1.1em; margin: 2em 0 .3em }
h1, p { overflow-wrap: anywhere } div { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .4em 1.2em .4em 0; border-bottom: 1px solid #8884 }
th { font-weight: 500 } td { white-space: nowrap } footer { margin-top: 2em; font-size: .9em }
th, footer, .dim { color: var(--dim) }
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

Phrase member_state(const MemberStatus& member, const GroupStatus& group) {
  if (!member.reachable) return {"unreachable", "bad"};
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
  std::vector<Row> rows;
  if (status.primary) {
    const bool heard = status.link != LinkState::kConnecting;
    const Phrase state = heard ? Phrase{"reachable", "good"} : Phrase{"no link", "bad"};
    rows.push_back({{status.primary->text()}, {"primary"}, state, {}, {}});
    const Phrase lag = lag_phrase(status.lag_bytes, status.lag);
    rows.push_back({{"this node"}, {"replica"}, link_state(status.link), offset, lag});
  } else {
    const Phrase state = node.loaded ? Phrase{"serving", "good"} : Phrase{"loading", "warn"};
    rows.push_back({{"this node"}, {"primary"}, state, offset, {}});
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
  const std::string serving = fmt::format("{} is serving", group.serving_primary->text());
  if (!group.etcd_reachable) {
    return {serving + ", but etcd is unreachable: no failover can happen.", "warn"};
  }
  const auto standing = std::ranges::count_if(
      group.members, [](const MemberStatus& member) { return member.in_sync && member.reachable; });
  if (standing <= std::max(group.min_in_sync, 1)) {
    return {serving + ", but the group cannot spare another node.", "warn"};
  }
  return {serving + ", and the group can lose any node.", "good"};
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
  return html;
}

Phrase failover_kind(FailoverHistory::Kind kind) {
  if (kind == FailoverHistory::Kind::kTakeover) return {"takeover", "warn"};
  return {kind == FailoverHistory::Kind::kHandover ? "planned handover" : "by command"};
}

std::string failovers(const FailoverHistory& history) {
  if (history.recent().empty()) return element("p", {"None since this node started.", "dim"});
  std::vector<Row> rows;
  for (const FailoverHistory::Failover& failover : history.recent()) {
    rows.push_back({{utc(failover.time)},
                    {failover.epoch != 0 ? std::to_string(failover.epoch) : ""},
                    {failover.from},
                    {failover.to},
                    failover_kind(failover.kind)});
  }
  return table({"Time", "Epoch", "From", "To", "Kind"}, rows);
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
      failovers(history), ebb_version(), utc(now));
}

}  // namespace ebb::http
