#include "persistence/files/posix_fingerprint.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <system_error>

namespace ebb {
namespace {

// STATX_MNT_ID_UNIQUE, of Linux 6.8. The plain mount id will not do, as the next mount reuses it.
constexpr unsigned kUniqueMountId = 0x4000;

Result<std::string> boot_id() {
  std::string id;
  if (std::ifstream("/proc/sys/kernel/random/boot_id") >> id) return id;
  return failure("the system does not tell one boot from the next");
}

// A restarted container sees its volume under a new mount id, although the disk stayed mounted. So
// this prefers the folder that these file systems make in /sys when a disk is mounted, which gets a
// new inode number at each mount.
Result<std::string> mount_id(const struct statx& file) {
  std::error_code error;
  const std::filesystem::path device = std::filesystem::read_symlink(
      fmt::format("/sys/dev/block/{}:{}", file.stx_dev_major, file.stx_dev_minor), error);
  for (const char* kind : {"ext4", "xfs", "f2fs"}) {
    const std::string folder = fmt::format("/sys/fs/{}/{}", kind, device.filename().string());
    if (struct stat details{}; !error && ::stat(folder.c_str(), &details) == 0) {
      return fmt::format("{}:{}", kind, details.st_ino);
    }
  }
  if ((file.stx_mask & kUniqueMountId) != 0) return fmt::format("mount:{}", file.stx_mnt_id);
  return failure("the system does not tell one mount of this file system from the next");
}

std::string stamp_time(const statx_timestamp& time) {
  return fmt::format("{}.{:09}", time.tv_sec, time.tv_nsec);
}

}  // namespace

Result<FileFingerprint> fingerprint_posix_file(const std::string& path) {
  constexpr unsigned kWanted = STATX_INO | STATX_BTIME | STATX_CTIME | kUniqueMountId;
  struct statx file{};
  if (::statx(AT_FDCWD, path.c_str(), 0, kWanted, &file) < 0) {
    const int code = errno;
    return std::unexpected(Error{
        fmt::format("cannot examine {}: {}", path, std::generic_category().message(code)), code});
  }
  const std::string boot = EBB_TRY(boot_id());
  const std::string mount = EBB_TRY(mount_id(file));
  // The creation time is included because a new file may get the inode number of a removed one.
  return FileFingerprint{
      fmt::format("{} {} {} {}", boot, mount, file.stx_ino, stamp_time(file.stx_btime)),
      stamp_time(file.stx_ctime)};
}

}  // namespace ebb
