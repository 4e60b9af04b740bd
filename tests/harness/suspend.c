// Preloaded into a server, this moves CLOCK_BOOTTIME ahead of CLOCK_MONOTONIC, as a suspend does.
// The size of the file that SUSPEND_FILE names is the number of seconds.
#define _GNU_SOURCE
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec* time) {
  const int result = (int)syscall(SYS_clock_gettime, clock, time);
  if (result != 0 || clock != CLOCK_BOOTTIME) return result;
  const char* path = getenv("SUSPEND_FILE");
  struct stat file;
  if (path != NULL && stat(path, &file) == 0) time->tv_sec += file.st_size;
  return 0;
}
