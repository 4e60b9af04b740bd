#pragma once

#include "replication/api/status.h"

namespace ebb {

class InfoWriter;
struct Settings;

// The fields of INFO replication: Redis's, which Redis Sentinel reads, and then Ebb's own.
// `applied` is how far the engine has come.
void write_replication_info(InfoWriter& info, const replication::NodeStatus& status,
                            const Settings& settings, Offset applied);

}  // namespace ebb
