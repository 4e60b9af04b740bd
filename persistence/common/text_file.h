#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"

// Reads files that people write by hand, in any editor. `path` is only for error messages.
namespace ebb {

// The lines in UTF-8, without their ends. Takes any kind of line end, and UTF-8 or UTF-16 after a
// byte-order mark.
[[nodiscard]] Result<std::vector<std::string>> text_file_lines(std::string_view path,
                                                               std::string_view bytes);

// The one line that is not blank. A file with none is refused, since it would leave a server open.
[[nodiscard]] Result<std::string> text_file_password(std::string_view path, std::string_view bytes);

}  // namespace ebb
