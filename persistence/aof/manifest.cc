#include "persistence/aof/manifest.h"

#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>

#include <algorithm>

#include "persistence/common/checksum.h"
#include "persistence/common/errors.h"

namespace ebb {
namespace {

constexpr std::string_view kManifestSpaces = " \t\r";
constexpr std::string_view kChecksumComment = "# ebb-crc32c ";

std::string checksum_line(std::string_view rest) {
  return fmt::format("{}{:08x}\n", kChecksumComment, crc32c(rest));
}

std::string quote_name(const std::string& name) {
  const auto plain = [](char c) {
    return absl::ascii_isgraph(c) && !std::string_view("\"'\\").contains(c);
  };
  if (std::ranges::all_of(name, plain)) return name;
  std::string quoted = "\"";
  for (const char c : name) {
    quoted += plain(c) || c == ' ' ? std::string(1, c)
                                   : fmt::format("\\x{:02x}", static_cast<uint8_t>(c));
  }
  return quoted + '"';
}

// Takes what follows a backslash off `rest`.
char take_escape(std::string_view& rest) {
  int byte = 0;
  if (rest.size() >= 3 && rest[0] == 'x' && absl::SimpleHexAtoi({&rest[1], 2}, &byte)) {
    rest.remove_prefix(3);
    return static_cast<char>(byte);
  }
  const char letter = rest.front();
  rest.remove_prefix(1);
  const size_t index = std::string_view("nrtab").find(letter);
  return index == std::string_view::npos ? letter : "\n\r\t\a\b"[index];
}

Result<std::string> take_manifest_word(std::string_view& rest) {
  std::string word;
  if (!rest.starts_with('"')) {
    word = rest.substr(0, rest.find_first_of(kManifestSpaces));
    rest.remove_prefix(word.size());
  } else {
    for (rest.remove_prefix(1); !rest.starts_with('"');) {
      if (rest.size() < 2) return damaged("a quote is not closed");
      const char c = rest.front();
      rest.remove_prefix(1);
      word += c == '\\' ? take_escape(rest) : c;
    }
    rest.remove_prefix(1);
  }
  rest.remove_prefix(std::min(rest.find_first_not_of(kManifestSpaces), rest.size()));
  return word;
}

Status add_manifest_line(std::string_view line, Manifest& manifest) {
  ManifestEntry entry;
  std::string type;
  while (!line.empty()) {
    const std::string key = absl::AsciiStrToLower(EBB_TRY(take_manifest_word(line)));
    const std::string value = EBB_TRY(take_manifest_word(line));
    if (key == "file") {
      entry.name = value;
    } else if (key == "type") {
      type = value;
    } else if (int64_t number = 0; key == "seq" && absl::SimpleAtoi(value, &number) && number > 0) {
      entry.sequence = static_cast<uint64_t>(number);
    }
  }
  if (entry.name.empty() || entry.sequence == 0 || (type != "b" && type != "i" && type != "h")) {
    return damaged("expected \"file <name> seq <number> type <b, i or h>\"");
  }
  if (entry.name.contains('/') || entry.name.contains('\0')) {
    return damaged("a file's name may not be a path");
  }
  if (type == "h") return {};
  if (std::ranges::count(manifest, entry.name, &ManifestEntry::name) > 0) {
    return damaged("a file is listed twice");
  }
  entry.base = type == "b";
  if (entry.base && !manifest.empty() && manifest.front().base) {
    return damaged("there is a second base file");
  }
  if (!entry.base && !manifest.empty() && !manifest.back().base &&
      entry.sequence <= manifest.back().sequence) {
    return damaged("the incremental files are out of order");
  }
  manifest.insert(entry.base ? manifest.begin() : manifest.end(), entry);
  return {};
}

}  // namespace

bool has_manifest_checksum(std::string_view text) {
  return text.starts_with(kChecksumComment);
}

Result<Manifest> parse_manifest(std::string_view text) {
  if (has_manifest_checksum(text) &&
      !text.starts_with(checksum_line(text.substr(text.find('\n') + 1)))) {
    return damaged(
        "it does not match the checksum in its first line (remove that line if you edited the "
        "file)");
  }
  Manifest manifest;
  for (int number = 1; !text.empty(); ++number) {
    const size_t end = text.find('\n');
    if (end == std::string_view::npos) return damaged("line {} is cut short", number);
    if (!text.starts_with('#')) {
      if (const Status added = add_manifest_line(text.substr(0, end), manifest); !added) {
        return with_context(fmt::format("line {}", number), added.error());
      }
    }
    text.remove_prefix(end + 1);
  }
  if (manifest.empty()) return damaged("it lists no files");
  return manifest;
}

std::string format_manifest(const Manifest& manifest) {
  std::string text;
  for (const ManifestEntry& entry : manifest) {
    text += fmt::format("file {} seq {} type {}\n", quote_name(entry.name), entry.sequence,
                        entry.base ? 'b' : 'i');
  }
  return checksum_line(text) + text;
}

}  // namespace ebb
