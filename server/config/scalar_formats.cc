#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <filesystem>

#include "replication/api/host_name.h"
#include "server/base/numbers.h"
#include "server/base/words.h"
#include "server/config/formats.h"

namespace ebb::format {
namespace {

struct SizeUnit {
  std::string_view suffix;
  int64_t bytes;
};

constexpr auto kSizeUnits = std::to_array<SizeUnit>({{"", 1},
                                                     {"b", 1},
                                                     {"k", 1'000},
                                                     {"kb", 1 << 10},
                                                     {"m", 1'000'000},
                                                     {"mb", 1 << 20},
                                                     {"g", 1'000'000'000},
                                                     {"gb", 1 << 30}});

std::string print_decimal(const int64_t& number) {
  return std::to_string(number);
}

// `read` yields nothing for text that is no number at all, which is reported as `malformed`.
Format<int64_t> ranged(std::string syntax, std::optional<int64_t> (*read)(std::string_view),
                       std::string_view malformed, int64_t lowest, int64_t highest) {
  const auto parse = [=](std::string_view text, int64_t& value) -> Status {
    const std::optional<int64_t> number = read(text);
    if (!number) {
      return failure("{}", malformed);
    }
    if (*number < lowest || *number > highest) {
      return failure("argument must be between {} and {} inclusive", lowest, highest);
    }
    value = *number;
    return {};
  };
  return {std::move(syntax), parse, print_decimal};
}

Format<std::string> checked_text(std::string syntax,
                                 std::function<Status(std::string_view)> check) {
  const auto parse = [check = std::move(check)](std::string_view text,
                                                std::string& value) -> Status {
    EBB_TRY(check(text));
    value = text;
    return {};
  };
  return {std::move(syntax), parse, [](const std::string& value) { return value; }};
}

Status check_path(std::string_view text) {
  if (text.contains('\0')) {
    return failure("a path can't contain a zero byte");
  }
  return {};
}

Status check_one_word(std::string_view text) {
  if (std::ranges::any_of(text, [](char next) { return next < '!' || next > '~'; })) {
    return failure("argument cannot contain spaces, newlines or special characters");
  }
  return {};
}

}  // namespace

std::optional<int64_t> parse_bytes(std::string_view text) {
  int64_t count = 0;
  const char* const end = text.data() + text.size();
  const auto [digits_end, error] = std::from_chars(text.data(), end, count);
  if (error != std::errc() || text.starts_with('-')) {
    return std::nullopt;
  }
  for (const SizeUnit& unit : kSizeUnits) {
    if (same_word({digits_end, end}, unit.suffix) && count <= kMaxLong / unit.bytes) {
      return count * unit.bytes;
    }
  }
  return std::nullopt;
}

Format<bool> yes_no() {
  const auto parse = [](std::string_view text, bool& value) -> Status {
    value = same_word(text, "yes");
    if (!value && !same_word(text, "no")) {
      return failure("argument must be 'yes' or 'no'");
    }
    return {};
  };
  return {"yes|no", parse, [](const bool& value) { return value ? "yes" : "no"; }};
}

Format<int64_t> integer(int64_t lowest, int64_t highest) {
  return ranged("number", parse_integer, "argument couldn't be parsed into an integer", lowest,
                highest);
}

Format<int64_t> port() {
  Format<int64_t> format = integer(0, 65535);
  format.syntax = "port";
  return format;
}

Format<int64_t> bytes(int64_t lowest, int64_t highest) {
  return ranged("size", parse_bytes, "argument must be a memory value", lowest, highest);
}

Format<int64_t> bytes_or_percent() {
  const auto parse = [](std::string_view text, int64_t& value) -> Status {
    const bool percent = text.ends_with('%');
    const std::optional<int64_t> number =
        percent ? parse_integer(text.substr(0, text.size() - 1)) : parse_bytes(text);
    if (!number || *number < 0) {
      return failure("argument must be a memory or percent value");
    }
    if (percent && *number > 100) {
      return failure("percentage argument must be less or equal to 100");
    }
    value = percent ? -*number : *number;
    return {};
  };
  return {"size|percent%", parse, [](const int64_t& value) {
            return value < 0 ? fmt::format("{}%", -value) : print_decimal(value);
          }};
}

Format<int64_t> permission_bits() {
  const auto parse = [](std::string_view text, int64_t& value) -> Status {
    const char* const end = text.data() + text.size();
    const auto [digits_end, error] = std::from_chars(text.data(), end, value, 8);
    if (error != std::errc() || digits_end != end) {
      return failure("argument couldn't be parsed as an octal number");
    }
    if (value < 0 || value > 0777) {
      return failure("argument must be between 0 and 777 inclusive");
    }
    return {};
  };
  return {"octal", parse, [](const int64_t& value) { return fmt::format("{:o}", value); }};
}

Format<int64_t> one_of(const std::vector<std::string_view>& names) {
  const auto parse = [names](std::string_view text, int64_t& value) -> Status {
    const auto found = std::ranges::find(names, to_lower(text));
    if (found == names.end()) {
      return failure("argument(s) must be one of the following: {}", fmt::join(names, ", "));
    }
    value = found - names.begin();
    return {};
  };
  return {fmt::to_string(fmt::join(names, "|")), parse,
          [names](const int64_t& value) { return std::string(names[value]); }};
}

Format<std::string> text() {
  return checked_text("text", [](std::string_view) { return Status(); });
}

Format<std::string> path() {
  return checked_text("path", check_path);
}

Format<std::string> one_word() {
  return checked_text("name", check_one_word);
}

Format<std::string> host_name() {
  return checked_text("name", [](std::string_view text) -> Status {
    EBB_TRY(check_one_word(text));
    if (replication::is_well_formed_host(text)) return {};
    return failure("argument must be one host name or address, of at most 255 characters");
  });
}

Format<std::string> base_name(std::string_view setting, std::string_view kind) {
  return checked_text("name", [=](std::string_view text) -> Status {
    if (text.empty()) {
      return failure("{} can't be empty", setting);
    }
    if (text.contains('/') || text.contains('\\') || text == "." || text == "..") {
      return failure("{} can't be a path, just a {}", setting, kind);
    }
    return check_path(text);
  });
}

Format<std::string> folder() {
  Format<std::string> format = path();
  format.parse = [](std::string_view text, std::string& value) -> Status {
    EBB_TRY(check_path(text));
    if (text.empty()) {
      return failure("the path can't be empty");
    }
    // The trailing "." makes a plain file fail with "Not a directory".
    std::error_code error;
    value = std::filesystem::canonical(std::filesystem::path(value) / text / ".", error);
    if (error) {
      return failure("{}", error.message());
    }
    return {};
  };
  return format;
}

}  // namespace ebb::format
