// Preloaded into a server by disk.py. A call on a file stalls, is slow or fails while the folder
// named by DISK_FAULTS holds a link "<call>.stall", "<call>.slow" or "<call>.fail" whose target is
// a part of the file's path.

#define _GNU_SOURCE
#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static void control_path(char path[PATH_MAX], const char* call, const char* suffix) {
  snprintf(path, PATH_MAX, "%s/%s.%s", getenv("DISK_FAULTS"), call, suffix);
}

static bool applies(const char* call, const char* fault, int descriptor) {
  char link[PATH_MAX];
  char part[PATH_MAX] = "";
  char file[PATH_MAX] = "";
  control_path(link, call, fault);
  if (readlink(link, part, PATH_MAX - 1) < 0) return false;
  snprintf(link, PATH_MAX, "/proc/self/fd/%d", descriptor);
  if (readlink(link, file, PATH_MAX - 1) < 0 || strstr(file, part) == NULL) return false;
  control_path(link, call, "reached");
  return symlink(fault, link) == 0 || errno == EEXIST;
}

static bool may_proceed(const char* call, int descriptor) {
  while (applies(call, "stall", descriptor)) usleep(2000);
  if (applies(call, "slow", descriptor)) usleep(400000);
  if (!applies(call, "fail", descriptor)) return true;
  errno = EIO;
  return false;
}

int fdatasync(int descriptor) {
  return may_proceed("sync", descriptor) ? (int)syscall(SYS_fdatasync, descriptor) : -1;
}

ssize_t pread(int descriptor, void* buffer, size_t size, off_t position) {
  if (!may_proceed("read", descriptor)) return -1;
  return syscall(SYS_pread64, descriptor, buffer, size, position);
}

ssize_t pwrite(int descriptor, const void* bytes, size_t size, off_t position) {
  if (!may_proceed("write", descriptor)) return -1;
  return syscall(SYS_pwrite64, descriptor, bytes, size, position);
}
