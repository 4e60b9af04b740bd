// Preloaded ahead of libfaketime, this makes waits end as they would if the kernel's own wall clock
// had been set.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <linux/futex.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <time.h>

static const long long kSecond = 1000000000;
static const long long kLongestSlice = 50000000;

static long long nanos_now(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec * kSecond + now.tv_nsec;
}

// gRPC's timers wait on a futex until the wall clock reaches a deadline.
long syscall(long number, ...) {
  static long (*next)(long, ...);
  if (next == NULL) next = dlsym(RTLD_NEXT, "syscall");
  long word[6];
  va_list list;
  va_start(list, number);
  for (int at = 0; at < 6; ++at) word[at] = va_arg(list, long);
  va_end(list);
  if (number != SYS_futex || (word[1] & FUTEX_CLOCK_REALTIME) == 0 || word[3] == 0) {
    return next(number, word[0], word[1], word[2], word[3], word[4], word[5]);
  }

  const struct timespec* deadline = (const struct timespec*)word[3];
  while (1) {
    const long long left =
        deadline->tv_sec * kSecond + deadline->tv_nsec - nanos_now(CLOCK_REALTIME);
    const long long end =
        nanos_now(CLOCK_MONOTONIC) + (left < 0 ? 0 : left < kLongestSlice ? left : kLongestSlice);
    const struct timespec slice = {end / kSecond, end % kSecond};
    const long result =
        next(number, word[0], word[1] & ~FUTEX_CLOCK_REALTIME, word[2], &slice, word[4], word[5]);
    if (result == 0 || errno != ETIMEDOUT || left <= kLongestSlice) return result;
  }
}

// Asio's timers use the monotonic clock, and libfaketime would shift those that are due at once.
int timerfd_settime(int timer, int flags, const struct itimerspec* value, struct itimerspec* old) {
  return (int)syscall(SYS_timerfd_settime, timer, flags, value, old, 0L, 0L);
}
