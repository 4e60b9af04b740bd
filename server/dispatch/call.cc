#include "server/dispatch/call.h"

#include "persistence/common/check.h"
#include "server/clients/clients.h"
#include "server/clients/waits.h"
#include "server/keyspace/member_expiry.h"

namespace ebb {
namespace {

// Copying less costs less than the two further system calls.
constexpr size_t kWorthSendingApart = size_t{256} << 10;

}  // namespace

Call::Call(const CallContext& context, Client& client, const Command& command, Arguments arguments,
           Origin origin)
    : context_(context),
      client_(client),
      command_(command),
      arguments_(arguments),
      reply_(client.reply()),
      database_(client.database),
      origin_(origin),
      touches_(!client.no_touch) {}

SharedBytes Call::keep(std::string_view word) const {
  std::optional<SharedBytes> taken = client_.input.detach(word);
  return taken ? *std::move(taken) : SharedBytes(word);
}

MemberExpiry Call::member_expiry() const {
  return {context_.keyspace, database_};
}

void Call::reply_string(const String& string) const {
  // A script reads its commands' replies from the buffer.
  const bool is_sent = origin_ == Origin::kClient || origin_ == Origin::kTransaction;
  if (string.size() < kWorthSendingApart || !is_sent) return reply_.bulk(string.view());
  if (client_.closed) return;
  reply_.bulk_header(string.size());
  client_.output.add_shared(string.share());
  reply_.raw("\r\n");
  // Once the key has changed, the reply alone holds that memory.
  context_.clients.enforce_output_limit(client_);
}

void Call::log_as(Arguments effect) {
  logged_ = true;
  if (origin_ != Origin::kLog) context_.effects.add(database_, effect);
}

void Call::log_as(Arguments effect, const SharedBytes& value) {
  logged_ = true;
  if (origin_ != Origin::kLog) context_.effects.add(database_, effect, value);
}

void Call::block(Arguments keys, ValueType type, std::optional<Millis> timeout) {
  EBB_CHECK(may_wait());
  blocked_ = true;
  if (!client_.wait) context_.waits.block(client_, arguments_, keys, type, timeout);
}

void Call::retry_when_gone() const {
  context_.waits.retry_when_gone(client_);
}

PendingReply Call::suspend(std::optional<Millis> timeout, ReplyWriter on_timeout) const {
  EBB_CHECK(may_wait());
  return context_.waits.suspend(client_, timeout, std::move(on_timeout));
}

}  // namespace ebb
