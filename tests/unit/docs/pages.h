#pragma once

#include <string>
#include <string_view>

// The pages of docs/ that are made from the server's tables.
namespace ebb {

std::string commands_page();
std::string configuration_page();

// The sentence with which a page says how it is made. `source` is its table.
std::string generated_notice(std::string_view source);
// `text` as code that is safe inside a table's cell.
std::string code_in_cell(std::string_view text);

}  // namespace ebb
