#pragma once

#include <optional>
#include <string>

#include "replication/core/failover/group_parts.h"

// How a node that is not the primary comes to be one. Each function yields the record to swap in.
namespace ebb::replication {

// Whether this node is in the set, or seems to hold the whole log of a process that is.
bool has_whole_log(const GroupParts& group);
// Whether it may take over: it is fit, and its log is known to be whole.
bool is_eligible(const GroupParts& group);

// For when the primary has been silent since `silent_since`, and `own` is this node's report.
std::optional<Record> consider_takeover(GroupParts& group, const Report& own,
                                        SteadyTime silent_since);
// Why no node takes over from a silent primary, for an operator.
std::string explain_missing_primary(const GroupParts& group, const Report& own);

Record found_group(GroupParts& group, const Member& founder);
// Requires that etcd has been observed.
Record force_choice(GroupParts& group, const Member& chosen);
// What `force_choice` may lose.
std::string describe_risk(const GroupParts& group);

}  // namespace ebb::replication
