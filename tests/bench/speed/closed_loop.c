// Clients that each send one command and wait for its reply, as most applications do. Unlike
// redis-benchmark, it mixes reads with writes on one connection and can follow a SET with a WAIT.
//
// Usage: closed_loop PORT CLIENTS REQUESTS KEYS PERCENT_WRITES REPLICAS_TO_WAIT_FOR
// Prints the requests per second, and the median microseconds of a GET and of a SET.

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { kGet, kSet, kMostClients = 1000, kPatienceMillis = 10000 };

static const char kValue[] = "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx";

struct Client {
  int socket;
  int kind;
  double sent_at;
  size_t received;
  char reply[64];
};

static long keys, percent_writes, replicas;
static char expected[2][64];

static void fail(const char* what) {
  fprintf(stderr, "closed_loop: %s\n", what);
  exit(1);
}

static double micros(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}

static void send_request(struct Client* client) {
  char request[256];
  const long key = random() % keys;
  client->kind = random() % 100 < percent_writes ? kSet : kGet;
  int size =
      client->kind == kGet
          ? sprintf(request, "*2\r\n$3\r\nGET\r\n$16\r\nkey:%012ld\r\n", key)
          : sprintf(request, "*3\r\n$3\r\nSET\r\n$16\r\nkey:%012ld\r\n$32\r\n%s\r\n", key, kValue);
  if (client->kind == kSet && replicas > 0) {
    size += sprintf(request + size, "*3\r\n$4\r\nWAIT\r\n$1\r\n%ld\r\n$1\r\n0\r\n", replicas);
  }
  client->received = 0;
  client->sent_at = micros();
  if (write(client->socket, request, size) != size) fail("cannot send");
}

// Returns whether the reply is complete.
static int receive(struct Client* client) {
  const char* wanted = expected[client->kind];
  const ssize_t size = read(client->socket, client->reply + client->received,
                            sizeof client->reply - client->received);
  if (size <= 0) fail("the server closed a connection");
  client->received += size;
  if (strncmp(client->reply, wanted, client->received) != 0) fail("a reply is not as expected");
  return client->received == strlen(wanted);
}

static int compare(const void* one, const void* other) {
  return (*(const double*)one > *(const double*)other) - (*(const double*)one < *(const double*)other);
}

static double median(double* times, long count) {
  qsort(times, count, sizeof *times, compare);
  return count > 0 ? times[count / 2] : 0;
}

int main(int argc, char** argv) {
  if (argc != 7) fail("see the top of its source for the arguments");
  const long count = atol(argv[2]), requests = atol(argv[3]);
  keys = atol(argv[4]), percent_writes = atol(argv[5]), replicas = atol(argv[6]);
  if (count > kMostClients || count > requests) fail("too many clients");
  sprintf(expected[kGet], "$32\r\n%s\r\n", kValue);
  sprintf(expected[kSet], replicas > 0 ? "+OK\r\n:%ld\r\n" : "+OK\r\n", replicas);

  static struct Client clients[kMostClients];
  const struct sockaddr_in server = {AF_INET, htons(atoi(argv[1])), {htonl(INADDR_LOOPBACK)}};
  const int poller = epoll_create1(0), on = 1;
  for (struct Client* client = clients; client < clients + count; ++client) {
    client->socket = socket(AF_INET, SOCK_STREAM, 0);
    if (connect(client->socket, (const struct sockaddr*)&server, sizeof server)) fail("no server");
    setsockopt(client->socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    epoll_ctl(poller, EPOLL_CTL_ADD, client->socket, &(struct epoll_event){EPOLLIN, {client}});
  }

  double* times[2] = {calloc(requests, sizeof(double)), calloc(requests, sizeof(double))};
  long answered[2] = {0, 0}, sent = 0;
  const double start = micros();
  while (sent < count) send_request(&clients[sent++]);
  while (answered[kGet] + answered[kSet] < requests) {
    struct epoll_event events[kMostClients];
    const int ready = epoll_wait(poller, events, kMostClients, kPatienceMillis);
    if (ready == 0) fail("the server does not answer");
    for (int index = 0; index < ready; ++index) {
      struct Client* client = events[index].data.ptr;
      if (!receive(client)) continue;
      times[client->kind][answered[client->kind]++] = micros() - client->sent_at;
      if (sent++ < requests) send_request(client);
    }
  }
  const double seconds = (micros() - start) / 1e6;
  printf("%.0f %.1f %.1f\n", requests / seconds, median(times[kGet], answered[kGet]),
         median(times[kSet], answered[kSet]));
  return 0;
}
