#pragma once

#include "server/dispatch/services.h"
#include "server/stats/info_writer.h"

// The fields of INFO's sections. Those of Redis's fields that count something Ebb never does are
// zero; those that measure a part that it does not have are left out.
namespace ebb {

// The process.
void write_server_info(InfoWriter& info, const Services& services);
void write_memory_info(InfoWriter& info, const Services& services);
void write_cpu_info(InfoWriter& info, const Services& services);

// Its work.
void write_clients_info(InfoWriter& info, const Services& services);
void write_stats_info(InfoWriter& info, const Services& services);
void write_command_stats_info(InfoWriter& info, const Services& services);
void write_error_stats_info(InfoWriter& info, const Services& services);
void write_latency_stats_info(InfoWriter& info, const Services& services);
void write_keyspace_info(InfoWriter& info, const Services& services);

}  // namespace ebb
