#pragma once

#include <span>
#include <string>
#include <string_view>

#include "server/base/random.h"
#include "server/dispatch/command_table.h"

// Makes up commands from the syntax in the command table, so that a new one is fuzzed at once.
namespace ebb::fuzz {

const CommandTable& command_table();

// A line that most often is valid, and names the keys of `sample_data`.
std::string make_line(const Command& command, Random& random);
// The same for any command that a log may hold.
std::string make_logged_line(Random& random);
// A word that is likely to be at some limit, quoted if need be.
std::string_view odd_word(Random& random);

// The settings that transcripts may change. None names a file or an address.
std::span<const std::string_view> fuzzed_settings();

}  // namespace ebb::fuzz
