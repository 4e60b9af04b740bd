#pragma once

#include <initializer_list>
#include <optional>
#include <string_view>

#include "server/clients/pending_reply.h"
#include "server/dispatch/arguments.h"
#include "server/dispatch/command.h"
#include "server/dispatch/errors.h"
#include "server/keyspace/effect_log.h"
#include "server/keyspace/write_key.h"

namespace ebb {

class Clients;
class Injector;
class MemberExpiry;
class Waits;
struct Client;

// What every Call on one data set has in common. Handlers do not see it.
struct CallContext {
  Keyspace& keyspace;
  EffectLog& effects;
  const Settings& settings;
  Random& random;
  Clients& clients;
  Waits& waits;
  const Injector& injector;
};

// What a handler sees: one command's words, its client's database, and where to reply. A handler
// that needs another part of the server takes it as a parameter; see `inject`.
class Call {
 public:
  enum class Origin : uint8_t {
    kClient,
    kTransaction,  // queued, and now run by EXEC
    kLog,          // from the primary or the AOF; the reply is dropped
    kScript,
  };

  Call(const CallContext& context, Client& client, const Command& command, Arguments arguments,
       Origin origin);

  // The words. Word 0 is the command's name, and the arity in its row has been checked.
  size_t size() const { return arguments_.size(); }
  std::string_view operator[](size_t index) const { return arguments_[index]; }
  Arguments from(size_t index) const { return arguments_.subspan(index); }
  // A word that is to outlive the command. One that fills the client's input takes that over.
  SharedBytes keep(std::string_view word) const;
  const Command& command() const { return command_; }
  Origin origin() const { return origin_; }

  Reply reply() const { return reply_; }
  // Replies with a string key's value, which is not copied if it is large. Not within an aggregate
  // whose header is put in afterwards.
  void reply_string(const Entry& entry) const {
    entry.is_inline() ? reply_.bulk(entry.string()) : reply_string(entry.as<String>());
  }

  UnixTime now() const { return context_.keyspace.now(); }
  // Whether a key given this deadline should be deleted instead. Never while a log is applied.
  bool has_passed(UnixTime deadline) const { return origin_ != Origin::kLog && deadline <= now(); }
  const EncodingLimits& limits() const { return context_.keyspace.limits(); }
  Random& random() const { return context_.random; }
  const Settings& settings() const { return context_.settings; }

  // Reading keys. Null or nullopt means that the key is absent.

  const Entry* find(std::string_view key, LookupOptions lookup = {}) const {
    lookup.touches &= touches_;
    lookup.counts &= origin_ != Origin::kLog;
    return context_.keyspace.find(database_, key, lookup);
  }
  // For a collection with member deadlines that was found here.
  MemberExpiry member_expiry() const;
  // These fail on a key of another type.
  template <typename T>
  Result<const T*> read(std::string_view key, LookupOptions lookup = {}) const {
    const Entry* const entry = find(key, lookup);
    if (entry == nullptr) return nullptr;
    if (entry->type() != kTypeOf<T>) return wrong_type();
    return &entry->as<T>();
  }
  Result<const Entry*> find_string(std::string_view key) const {
    const Entry* const entry = find(key);
    if (entry != nullptr && entry->type() != ValueType::kString) return wrong_type();
    return entry;
  }
  Result<std::optional<std::string_view>> read_string(std::string_view key) const {
    const Entry* const entry = EBB_TRY(find_string(key));
    if (entry == nullptr) return std::nullopt;
    return entry->string();
  }

  // Changing keys. These count no hit or miss.

  WriteKey write_any(std::string_view key) const { return {keyspace(), database_, key, touches_}; }
  template <typename T>
  Result<WriteKey> write(std::string_view key) const {
    WriteKey handle = write_any(key);
    if (handle.exists() && handle.entry()->type() != kTypeOf<T>) return wrong_type();
    return handle;
  }

  // A write command that changed anything is logged as it was sent. One that would not do the same
  // again (it uses the time, chance, or a table's order, or it blocks) says here what to log
  // instead, after making its change. It may do so several times. Others, such as PUBLISH, are
  // logged only if they ask.
  void log_as(Arguments effect);
  void log_as(std::initializer_list<std::string_view> effect) { log_as(Arguments(effect)); }
  // The same, where the log is to share the word that is `value.view()`.
  void log_as(Arguments effect, const SharedBytes& value);
  // Runs `log`, whose calls of `log_as` become one transaction in the log.
  template <typename Log>
  void log_atomically(Log log) {
    context_.effects.begin_transaction();
    log();
    context_.effects.end_transaction();
  }
  bool logged() const { return logged_; }

  // Waiting. A handler that waits writes no reply.

  // False in a transaction, a script or a log, where a blocking command answers as if it timed out.
  bool may_wait() const { return origin_ == Origin::kClient; }
  // Runs the handler again, in order of arrival, once one of `keys` holds a value of `type`. If it
  // blocks again it keeps its place and its timeout, at which the reply is a null array.
  void block(Arguments keys, ValueType type, std::optional<Millis> timeout);
  // After `block`: also runs the handler again if one of the keys is deleted or changes its type.
  void retry_when_gone() const;
  bool blocked() const { return blocked_; }
  // Holds the client until the result is finished. With `on_timeout` the wait also ends at
  // `timeout`, if there is one, or by CLIENT UNBLOCK.
  PendingReply suspend(std::optional<Millis> timeout = {}, ReplyWriter on_timeout = {}) const;

  uint32_t database() const { return database_; }
  Client& client() const { return client_; }

  // For commands about more than the keys that they look up. Nobody knows what a handler learns
  // from the whole keyspace, so a reply that shows data then waits for the whole log to commit.
  Keyspace& keyspace() const {
    looked_beyond_keys_ = true;
    return context_.keyspace;
  }
  bool looked_beyond_keys() const { return looked_beyond_keys_; }
  // Declares that the reply so far shows no data but what the commands that it ran have shown.
  void showed_only_inner_commands() { looked_beyond_keys_ = false; }

 private:
  template <auto kHandler>
  friend Status inject(Call& call);

  void reply_string(const String& string) const;

  const CallContext& context_;
  Client& client_;
  const Command& command_;
  Arguments arguments_;
  Reply reply_;
  uint32_t database_;
  Origin origin_;
  bool touches_;
  bool logged_ = false;
  bool blocked_ = false;
  mutable bool looked_beyond_keys_ = false;
};

}  // namespace ebb
