#include "server/config/config_file.h"

#include <fcntl.h>
#include <glob.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <system_error>

#include "persistence/common/text_file.h"

namespace ebb {
namespace {

// Far above any real configuration; it stops a wrong path, to a snapshot say, from being read in.
constexpr size_t kMaxConfigFileBytes = size_t{16} << 20;

struct StreamCloser {
  void operator()(std::FILE* stream) const { std::fclose(stream); }
};
using OpenStream = std::unique_ptr<std::FILE, StreamCloser>;

std::unexpected<Error> file_failure(std::string_view action, std::string_view path) {
  const int code = errno;
  return std::unexpected(Error{
      fmt::format("cannot {} {}: {}", action, path, std::generic_category().message(code)), code});
}

Result<std::string> read_bytes(const std::string& path) {
  const OpenStream stream(std::fopen(path.c_str(), "rbe"));
  if (!stream) {
    return file_failure("open", path);
  }
  std::string bytes;
  std::array<char, 4096> block;
  while (const size_t count = std::fread(block.data(), 1, block.size(), stream.get())) {
    bytes.append(block.data(), count);
    if (bytes.size() > kMaxConfigFileBytes) {
      return failure("{} is too large to be a configuration file", path);
    }
  }
  if (std::ferror(stream.get()) != 0) {
    return file_failure("read", path);
  }
  return bytes;
}

Status fill_and_rename(int descriptor, const std::string& temporary, const std::string& path,
                       std::string_view text) {
  const OpenStream stream(fdopen(descriptor, "wb"));
  if (!stream) {
    close(descriptor);
    return file_failure("write", temporary);
  }
  struct stat old{};
  if (stat(path.c_str(), &old) == 0) {
    // Only root can give a file away. For anyone else, owning the new file is good enough.
    std::ignore = fchown(descriptor, old.st_uid, old.st_gid);
    if (fchmod(descriptor, old.st_mode & ACCESSPERMS) != 0) {
      return file_failure("set the permissions of", temporary);
    }
  }
  if (std::fwrite(text.data(), 1, text.size(), stream.get()) != text.size() ||
      std::fflush(stream.get()) != 0 || fsync(descriptor) != 0) {
    return file_failure("write", temporary);
  }
  if (std::rename(temporary.c_str(), path.c_str()) != 0) {
    return file_failure("replace", path);
  }
  return {};
}

}  // namespace

Result<std::vector<std::string>> read_config_lines(const std::string& path) {
  return text_file_lines(path, EBB_TRY(read_bytes(path)));
}

Result<std::string> read_password_file(const std::string& path) {
  return text_file_password(path, EBB_TRY(read_bytes(path)));
}

Status replace_config_file(const std::string& path, std::string_view text) {
  std::string temporary = path + ".XXXXXX";
  const int descriptor = mkostemp(temporary.data(), O_CLOEXEC);
  if (descriptor < 0) {
    return file_failure("create a file beside", path);
  }
  if (Status replaced = fill_and_rename(descriptor, temporary, path, text); !replaced) {
    std::remove(temporary.c_str());
    return replaced;
  }
  const std::string folder = std::filesystem::path(path).parent_path();
  const OpenStream stream(std::fopen(folder.c_str(), "re"));
  if (!stream || fsync(fileno(stream.get())) != 0) {
    return file_failure("sync", folder);
  }
  return {};
}

std::vector<std::string> matching_files(const std::string& folder, const std::string& pattern) {
  constexpr std::string_view kWildcards = "*?[";
  if (pattern.find_first_of(kWildcards) == std::string::npos) {
    return {std::filesystem::path(folder) / pattern};
  }
  std::string literal_folder;
  for (const char next : folder) {
    if (kWildcards.contains(next) || next == '\\') {
      literal_folder += '\\';
    }
    literal_folder += next;
  }
  glob_t matches{};
  glob((std::filesystem::path(literal_folder) / pattern).c_str(), 0, nullptr, &matches);
  std::vector<std::string> paths(matches.gl_pathv, matches.gl_pathv + matches.gl_pathc);
  globfree(&matches);
  return paths;
}

}  // namespace ebb
