#include "server/dispatch/client_description.h"

#include "server/acl/user.h"
#include "server/clients/client.h"
#include "server/clients/tracking_mode.h"
#include "server/dispatch/command.h"

namespace ebb {
namespace {

std::string flag_letters(const Client& client) {
  const std::pair<char, bool> flags[] = {
      {'O', client.monitor},
      {'P', client.is_subscriber()},
      {'x', client.transaction.has_value()},
      {'b', client.wait != nullptr},
      {'t', client.tracking != nullptr},
      {'R', client.tracking && client.tracking->redirect_broken},
      {'B', client.tracking && client.tracking->scope == TrackingMode::Scope::kBroadcast},
      {'d', client.watched_key_changed},
      {'c', client.close_after_reply},
      {'U', client.peer.unix_socket},
      {'e', client.no_evict},
      {'T', client.no_touch},
  };
  std::string letters;
  for (const auto& [letter, set] : flags) {
    if (set) letters += letter;
  }
  return letters.empty() ? "N" : letters;
}

// Arguments are never copied out of the input, and the output is one buffer, not a list.
std::string describe_buffers(const Client& client) {
  const ByteBuffer& output = client.output.bytes();
  return fmt::format(
      "qbuf={} qbuf-free={} argv-mem=0 multi-mem={} rbs={} rbp={} obl={} oll=0 omem={} tot-mem={}",
      client.input.size(), client.input.capacity() - client.input.size(),
      client.transaction ? client.transaction->memory_bytes : 0, output.capacity(),
      output.capacity(), output.size(), client.output.size(), client.memory_bytes());
}

}  // namespace

std::string describe_client(const Client& client, SteadyTime now) {
  const auto seconds_since = [now](SteadyTime then) {
    return std::chrono::duration_cast<std::chrono::seconds>(now - then).count();
  };
  return fmt::format(
      "id={} addr={} laddr={} fd={} name={} age={} idle={} flags={} db={} sub={} psub={} ssub={} "
      "multi={} {} events={} cmd={} user={} redir={} resp={} lib-name={} lib-ver={}",
      client.id, client.peer.address, client.peer.local_address, client.peer.descriptor,
      client.name, seconds_since(client.created), seconds_since(client.last_active),
      flag_letters(client), client.database, client.subscription_count(Topic::kChannel),
      client.subscription_count(Topic::kPattern), client.subscription_count(Topic::kShardChannel),
      client.transaction ? std::ssize(client.transaction->commands) : -1, describe_buffers(client),
      client.output.sendable().empty() ? "r" : "rw",
      client.last_command != nullptr ? client.last_command->name : "NULL",
      client.user != nullptr ? std::string_view(client.user->name()) : "(none)",
      client.redirect_number(), static_cast<int>(client.protocol), client.library_name,
      client.library_version);
}

}  // namespace ebb
