// Whole strings: GET, SET and their families.

#include <array>
#include <utility>

#include "server/base/numbers.h"
#include "server/commands/common/deadlines.h"

namespace ebb {
namespace {

constexpr Event kSetEvent{EventClass::kString, "set"};
// From this size on, a key and the log share one copy of a value.
constexpr size_t kWorthSharing = size_t{4} << 10;

// The options of SET and GETEX that give a lifetime. One may be repeated, but they do not mix.
struct Lifetime {
  std::optional<TimeForm> form;
  std::string_view amount;

  bool accept(Options& options) {
    static constexpr std::array<std::pair<std::string_view, TimeForm>, 4> kForms{{
        {"ex", TimeForm::kSeconds},
        {"px", TimeForm::kMillis},
        {"exat", TimeForm::kUnixSeconds},
        {"pxat", TimeForm::kUnixMillis},
    }};
    for (const auto& [name, named_form] : kForms) {
      if ((!form || form == named_form) && options.accept(name, 1)) {
        form = named_form;
        amount = options.next();
        return true;
      }
    }
    return false;
  }

  Result<Deadline> deadline(const Call& call) const {
    if (!form) return std::nullopt;
    return deadline_from_positive(call, amount, *form);
  }
};

struct SetOptions {
  bool only_new = false;
  bool only_existing = false;
  bool returns_old = false;
  bool keeps_deadline = false;
  Lifetime lifetime;
};

Result<SetOptions> parse_set_options(Options options) {
  SetOptions parsed;
  while (!options.done()) {
    if (!parsed.keeps_deadline && parsed.lifetime.accept(options)) continue;
    if (!parsed.only_existing && options.accept("nx")) {
      parsed.only_new = true;
    } else if (!parsed.only_new && options.accept("xx")) {
      parsed.only_existing = true;
    } else if (options.accept("get")) {
      parsed.returns_old = true;
    } else if (!parsed.lifetime.form && options.accept("keepttl")) {
      parsed.keeps_deadline = true;
    } else {
      return syntax_error();
    }
  }
  return parsed;
}

// Stores `value` and logs that as a SET with these options.
template <typename... Words>
void store_string(Call& call, WriteKey& key, std::string_view value, Deadline deadline,
                  Words... options) {
  using Effect = std::array<std::string_view, 3 + sizeof...(options)>;
  if (value.size() < kWorthSharing) {
    key.set_string(value, deadline, kSetEvent);
    return call.log_as(Effect{"SET", key.name(), value, options...});
  }
  const SharedBytes kept = call.keep(value);
  key.set_string(String(kept.share()), deadline, kSetEvent);
  call.log_as(Effect{"SET", key.name(), kept.view(), options...}, kept);
}

void set_until(Call& call, WriteKey& key, std::string_view value, UnixTime deadline) {
  store_string(call, key, value, deadline, "PXAT", NumberText(unix_millis(deadline)).view());
  key.notify(kExpireEvent);
}

Status get(Call& call) {
  const Entry* const entry = EBB_TRY(call.find_string(call[1]));
  entry != nullptr ? call.reply_string(*entry) : call.reply().null();
  return {};
}

Status set_with_options(Call& call) {
  const SetOptions options = EBB_TRY(parse_set_options(Options(call.from(3))));
  const Deadline deadline = EBB_TRY(options.lifetime.deadline(call));
  if (options.returns_old) EBB_TRY(get(call));

  WriteKey key = call.write_any(call[1]);
  if (key.exists() ? options.only_new : options.only_existing) {
    if (!options.returns_old) call.reply().null();
    return {};
  }
  if (deadline) {
    set_until(call, key, call[2], *deadline);
  } else if (options.keeps_deadline) {
    store_string(call, key, call[2], key.deadline(), "KEEPTTL");
  } else {
    store_string(call, key, call[2], std::nullopt);
  }
  if (!options.returns_old) call.reply().ok();
  return {};
}

Status set(Call& call) {
  if (call.size() > 3 || call[2].size() >= kWorthSharing) return set_with_options(call);
  call.write_any(call[1]).set_string(call[2], std::nullopt, kSetEvent);
  call.reply().ok();
  return {};
}

template <TimeForm kForm>
Status setex(Call& call) {
  const UnixTime deadline = EBB_TRY(deadline_from_positive(call, call[2], kForm));
  WriteKey key = call.write_any(call[1]);
  set_until(call, key, call[3], deadline);
  call.reply().ok();
  return {};
}

Status getset(Call& call) {
  EBB_TRY(get(call));
  WriteKey key = call.write_any(call[1]);
  store_string(call, key, call[2], std::nullopt);
  return {};
}

Status getdel(Call& call) {
  EBB_TRY(get(call));
  if (call.write_any(call[1]).erase()) call.log_as({"DEL", call[1]});
  return {};
}

Status getex(Call& call) {
  Lifetime lifetime;
  bool persists = false;
  for (Options options(call.from(2)); !options.done();) {
    if (!persists && lifetime.accept(options)) continue;
    if (lifetime.form || !options.accept("persist")) return syntax_error();
    persists = true;
  }
  const Entry* const entry = EBB_TRY(call.find_string(call[1]));
  if (entry == nullptr) {
    call.reply().null();
    return {};
  }
  const Deadline deadline = EBB_TRY(lifetime.deadline(call));
  call.reply_string(*entry);

  WriteKey key(call.keyspace(), call.database(), call[1], /*touch=*/false);
  if (deadline) impose_deadline(call, key, *deadline);
  if (persists) lift_deadline(call, key);
  return {};
}

Status mget(Call& call) {
  call.reply().array(call.size() - 1);
  for (const std::string_view key : call.from(1)) {
    const Entry* const entry = call.find(key);
    const bool is_string = entry != nullptr && entry->type() == ValueType::kString;
    is_string ? call.reply_string(*entry) : call.reply().null();
  }
  return {};
}

void set_pairs(Call& call) {
  for (size_t index = 1; index < call.size(); index += 2) {
    call.write_any(call[index]).set_string(call[index + 1], std::nullopt, kSetEvent);
  }
}

Status mset(Call& call) {
  if (call.size() % 2 == 0) return wrong_arity(call.command().name);
  set_pairs(call);
  call.reply().ok();
  return {};
}

// SETNX too.
Status msetnx(Call& call) {
  if (call.size() % 2 == 0) return wrong_arity(call.command().name);
  bool all_new = true;
  for (size_t index = 1; all_new && index < call.size(); index += 2) {
    all_new = !call.write_any(call[index]).exists();
  }
  if (all_new) set_pairs(call);
  call.reply().count(all_new);
  return {};
}

}  // namespace

CommandGroup get_and_set_commands() {
  constexpr CommandFlags kStores = kWrite | kDenyOom;
  constexpr KeyFlags kCreates = kKeyOw | kKeyInsert;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"get", 2, kReadOnly | kFast, {key_at(1, kReads)}, get, "key", "Returns a string."},
      {"set", -3, kStores, {key_at(1, kReadsAndUpdates | kKeyVariableFlags)}, set,
       "key value [NX | XX] [GET] [EX seconds | PX milliseconds | EXAT unix-time-seconds | "
       "PXAT unix-time-milliseconds | KEEPTTL]",
       "Stores a string, replacing a value of any type."},
      {"setnx", 3, kStores | kFast, {key_at(1, kCreates)}, msetnx, "key value",
       "Stores a string if the key is absent."},
      {"setex", 4, kStores, {key_at(1, kOverwrites)}, setex<TimeForm::kSeconds>,
       "key seconds value", "Stores a string with a lifetime in seconds."},
      {"psetex", 4, kStores, {key_at(1, kOverwrites)}, setex<TimeForm::kMillis>,
       "key milliseconds value", "Stores a string with a lifetime in milliseconds."},
      {"getset", 3, kStores | kFast, {key_at(1, kReadsAndUpdates)}, getset, "key value",
       "Stores a string and returns the one that it replaced."},
      {"getdel", 2, kWrite | kFast, {key_at(1, kTakesFrom)}, getdel, "key",
       "Returns a string and deletes its key."},
      {"getex", -2, kWrite | kFast, {key_at(1, kReadsAndUpdates)}, getex,
       "key [EX seconds | PX milliseconds | EXAT unix-time-seconds | "
       "PXAT unix-time-milliseconds | PERSIST]",
       "Returns a string and changes its deadline."},
      {"mget", -2, kReadOnly | kFast, {key_range(1, -1, kReads)}, mget, "key [key ...]",
       "Returns several strings."},
      {"mset", -3, kStores, {key_range(1, -1, kOverwrites, 2)}, mset, "key value [key value ...]",
       "Stores several strings at once."},
      {"msetnx", -3, kStores, {key_range(1, -1, kCreates, 2)}, msetnx, "key value [key value ...]",
       "Stores several strings if all their keys are absent."},
  };
  // clang-format on
  return {"string", kRows};
}

}  // namespace ebb
