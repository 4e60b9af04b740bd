#pragma once

#include <chrono>
#include <span>
#include <string>
#include <string_view>

namespace ebb {

// What MONITOR shows of a command, as the text of a simple string, with passwords hidden:
// 1700000000.000123 [0 127.0.0.1:50000] "get" "key"
std::string monitor_line(std::chrono::sys_time<std::chrono::microseconds> now, int database,
                         std::string_view client_address,
                         std::span<const std::string_view> arguments);

}  // namespace ebb
