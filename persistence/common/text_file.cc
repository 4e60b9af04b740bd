#include "persistence/common/text_file.h"

#include <algorithm>
#include <boost/locale/encoding_utf.hpp>
#include <utility>

namespace ebb {
namespace {

std::string to_utf8(std::string_view bytes) {
  const bool little_endian = bytes.starts_with("\xff\xfe");
  if (!little_endian && !bytes.starts_with("\xfe\xff")) {
    return std::string(bytes);
  }
  std::u16string units;
  for (size_t index = 0; index + 1 < bytes.size(); index += 2) {
    const auto first = static_cast<unsigned char>(bytes[index]);
    const auto second = static_cast<unsigned char>(bytes[index + 1]);
    units += static_cast<char16_t>(little_endian ? second << 8 | first : first << 8 | second);
  }
  return boost::locale::conv::utf_to_utf<char>(units);
}

std::vector<std::string> split_lines(std::string_view text) {
  constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
  std::vector<std::string> lines;
  while (!text.empty()) {
    // A byte-order mark is dropped from any line, since files may have been joined with cat.
    while (text.starts_with(kByteOrderMark)) {
      text.remove_prefix(kByteOrderMark.size());
    }
    lines.emplace_back(text.substr(0, text.find_first_of("\r\n")));
    text.remove_prefix(lines.back().size());
    text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<size_t>(text.size(), 1));
  }
  return lines;
}

}  // namespace

Result<std::vector<std::string>> text_file_lines(std::string_view path, std::string_view bytes) {
  const std::string text = to_utf8(bytes);
  if (text.contains('\0')) {
    return failure("{} holds zero bytes, so it is not text in UTF-8", path);
  }
  return split_lines(text);
}

Result<std::string> text_file_password(std::string_view path, std::string_view bytes) {
  std::vector<std::string> lines = EBB_TRY(text_file_lines(path, bytes));
  static constexpr std::string_view kSpaces = " \t";
  std::erase_if(lines, [](const std::string& line) {
    return line.find_first_not_of(kSpaces) == std::string::npos;
  });
  if (lines.size() != 1) return failure("{} must hold the password, on one line", path);
  // A space at either end of a password is invisible, so it is refused: keeping it and dropping it
  // would both be guesses.
  if (kSpaces.contains(lines.front().front()) || kSpaces.contains(lines.front().back())) {
    return failure("the password in {} starts or ends with a space or a tab: remove it", path);
  }
  return std::move(lines.front());
}

}  // namespace ebb
