#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "server/clients/client.h"
#include "server/config/settings.h"

namespace ebb {

struct Stats;

// Every connected client, and the work that each has waiting at the end of the turn: input to go
// on with, output to send, or a connection to close. A Client stays valid until then.
class Clients {
 public:
  using Map = std::map<ClientId, std::unique_ptr<Client>>;

  Clients(const Settings& settings, Stats& stats, const Clock& clock);

  Client& add(PeerInfo peer, Transport& transport);
  // Null if it is gone or closed.
  Client* find(ClientId id) const;
  // In order of id. It includes those closed in this turn.
  const Map& all() const { return clients_; }

  // Drops the client, and its unsent replies, at the end of the turn.
  void close(Client& client);
  // Sends the client the replies that have been released, drops the rest, and closes it once it has
  // them or has had a few seconds to take them. Not within a command.
  void close_after_replies(Client& client);

  // Where to write what is not the reply to the client's running command: a message, or the answer
  // to one that waited. If a command of the client's is running, it goes out after that reply.
  Reply push(Client& client);

  void set_monitor(Client& client, bool on);
  const std::vector<Client*>& monitors() const { return monitors_; }
  // Sends every monitor the line that shows `client`'s request.
  void show_monitors(const Client& client, Arguments arguments);

  // The rest is for the engine.

  // Has the client's buffered requests run in a later turn.
  void schedule(Client& client);
  bool has_runnable() const { return !runnable_.empty(); }
  std::vector<ClientId> take_runnable();

  // These surround a command that is not part of another.
  void begin_command(Client& client) { running_ = &client; }
  void end_command() {
    if (!postponed_pushes_.empty()) deliver_postponed_pushes();
    running_ = nullptr;
  }
  const Client* running() const { return running_; }
  // Before the running command has replied: lets what was pushed to its client so far go first.
  void push_ahead_of_reply() {
    // A muted command's output is dropped whole.
    if (!postponed_pushes_.empty() && running_->reply_mode == ReplyMode::kOn)
      deliver_postponed_pushes();
  }

  // Has the next `flush` visit the client, which has output to send or may have to be closed.
  void request_flush(Client& client) {
    if (!std::exchange(client.needs_flush, true)) to_flush_.push_back(&client);
  }
  // Closes the client if it is to close after its replies, and they have all gone out.
  void close_if_answered(Client& client);
  // Closes the client if `close_after_replies` has waited long enough for it.
  void enforce_closing_limit(Client& client);
  // Closes the client if its output has outgrown `client-output-buffer-limit`.
  void enforce_output_limit(Client& client);

  // Sends what depends on no more than `committed`, and holds the rest of this turn's output until
  // `log_end` is.
  void flush(Offset log_end, Offset committed);
  // Closes the clients that are waiting for a commit, or only those that wait for a write's. Each
  // first gets the replies that were committed.
  void close_held(bool only_writers);
  // Does a `flush`, and then `close_after_replies` for every client.
  void close_all_after_replies(Offset log_end, Offset committed);
  // Frees the closed clients, after `forget` has removed every reference to each.
  void reap(const std::function<void(Client&)>& forget);

 private:
  // Closes the client unless it may have this much unsent output.
  bool may_hold(Client& client, size_t unsent);
  void deliver_postponed_pushes();
  void send(Client& client);

  const Settings& settings_;
  Stats& stats_;
  const Clock& clock_;
  Map clients_;
  ClientId next_id_ = 1;
  std::vector<Client*> monitors_;
  std::vector<Client*> to_flush_;
  std::vector<Client*> awaiting_commit_;
  Offset released_until_;
  std::vector<Client*> closed_;
  std::vector<ClientId> runnable_;
  Client* running_ = nullptr;
  ByteBuffer postponed_pushes_;
};

}  // namespace ebb
