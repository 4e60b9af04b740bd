// Deadlines on hash fields: HEXPIRE and HTTL in all their forms, and HPERSIST.

#include "server/commands/collections/hash_deadlines.h"

#include <algorithm>
#include <vector>

#include "server/base/numbers.h"
#include "server/commands/collections/live_view.h"
#include "server/commands/common/deadlines.h"

namespace ebb {
namespace {

// Redis's limit, which falls in the year 4199.
constexpr UnixTime kLatestFieldDeadline = unix_time((int64_t{1} << 46) - 1);

// What the commands answer for each field.
constexpr int kNoSuchField = -2;
constexpr int kNoFieldDeadline = -1;
constexpr int kConditionUnmet = 0;
constexpr int kFieldChanged = 1;
constexpr int kFieldDeleted = 2;

// Parses the word FIELDS, a count, and that many names.
Result<Arguments> listed_fields(Options options, std::string_view count_error) {
  if (!options.accept("fields", 1)) {
    return failure("ERR Mandatory argument FIELDS is missing or not at the right position");
  }
  const int64_t count = EBB_TRY(integer_between(options.next(), 1, kLargestInteger, count_error));
  if (count != std::ssize(options.rest())) {
    return failure("ERR The `numfields` parameter must match the number of arguments");
  }
  return options.rest();
}

Result<Arguments> fields_after_key(const Call& call) {
  return listed_fields(Options(call.from(2)), "ERR Number of fields must be a positive integer");
}

struct FieldExpireRequest {
  UnixTime deadline;
  ExpireConditions conditions;
  Arguments fields;
};

Result<FieldExpireRequest> field_expire_request_from(const Call& call, TimeForm form) {
  if (EBB_TRY(integer_from(call[2])) < 0) return failure("ERR invalid expire time, must be >= 0");
  FieldExpireRequest request{.deadline = EBB_TRY(deadline_from(call, call[2], form))};
  // A log is exempt from the limit: HINCRBYFLOAT logs a field's deadline again, and a deadline that
  // came from a file may be beyond it.
  if (request.deadline > kLatestFieldDeadline && call.origin() != Call::Origin::kLog) {
    return invalid_expire_time(call);
  }
  Options options(call.from(3));
  request.conditions.accept_from(options);
  request.fields =
      EBB_TRY(listed_fields(options, "ERR Parameter `numFields` should be greater than 0"));
  return request;
}

// Redis looks at the key before the other arguments, so a wrong type is the error that it reports.
template <typename Parsed>
Result<Parsed> unless_wrong_type(const Call& call, Result<Parsed> parsed) {
  if (!parsed) EBB_TRY(call.write<Hash>(call[1]));
  return parsed;
}

template <TimeForm kForm>
Status hexpire(Call& call) {
  const FieldExpireRequest request =
      EBB_TRY(unless_wrong_type(call, field_expire_request_from(call, kForm)));
  WriteKey key = EBB_TRY(write_live<Hash>(call, request.fields));
  const bool deletes = call.has_passed(request.deadline);
  const Reply reply = call.reply();
  reply.array(request.fields.size());
  std::vector<std::string_view> changed;
  key.edit<Hash>(deletes ? kHdelEvent : Event{EventClass::kHash, "hexpire"}, [&](Hash& hash) {
    for (const std::string_view field : request.fields) {
      if (!hash.find(field)) {
        reply.integer(kNoSuchField);
      } else if (!request.conditions.allow(hash.deadline_of(field), request.deadline)) {
        reply.integer(kConditionUnmet);
      } else if (deletes) {
        hash.erase(changed.emplace_back(field));
        reply.integer(kFieldDeleted);
      } else {
        hash.set_deadline(changed.emplace_back(field), request.deadline, call.limits());
        reply.integer(kFieldChanged);
      }
    }
    return changed.size();
  });

  if (changed.empty()) return {};
  if (deletes) {
    changed.insert(changed.begin(), {"HDEL", call[1]});
    call.log_as(changed);
  } else {
    log_field_deadline(call, request.deadline, changed);
  }
  return {};
}

Status hpersist(Call& call) {
  const Arguments fields = EBB_TRY(unless_wrong_type(call, fields_after_key(call)));
  WriteKey key = EBB_TRY(write_live<Hash>(call, fields));
  const Reply reply = call.reply();
  reply.array(fields.size());
  key.edit<Hash>({EventClass::kHash, "hpersist"}, [&](Hash& hash) {
    size_t changes = 0;
    for (const std::string_view field : fields) {
      const bool cleared = hash.clear_deadline(field);
      reply.integer(cleared ? kFieldChanged : hash.find(field) ? kNoFieldDeadline : kNoSuchField);
      changes += cleared ? 1 : 0;
    }
    return changes;
  });
  return {};
}

// Unlike a key's, a field's seconds are rounded up.
template <TimeForm kForm>
Status httl(Call& call) {
  const std::optional<LiveView<Hash>> hash = EBB_TRY(read_live<Hash>(call));
  const Arguments fields = EBB_TRY(fields_after_key(call));
  const UnixTime origin = is_relative(kForm) ? call.now() : UnixTime();
  const Reply reply = call.reply();
  reply.array(fields.size());
  for (const std::string_view field : fields) {
    if (!hash || !hash->find(field)) {
      reply.integer(kNoSuchField);
    } else if (const Deadline deadline = hash->deadline_of(field)) {
      const Millis left = std::max(*deadline, origin) - origin;
      reply.integer(is_in_seconds(kForm) ? std::chrono::ceil<std::chrono::seconds>(left).count()
                                         : left.count());
    } else {
      reply.integer(kNoFieldDeadline);
    }
  }
  return {};
}

}  // namespace

void log_field_deadline(Call& call, UnixTime deadline, Arguments fields) {
  const NumberText millis(unix_millis(deadline));
  const NumberText count(static_cast<int64_t>(fields.size()));
  std::vector<std::string_view> effect{"HPEXPIREAT", call[1], millis.view(), "FIELDS",
                                       count.view()};
  effect.insert(effect.end(), fields.begin(), fields.end());
  call.log_as(effect);
}

CommandGroup hash_deadline_commands() {
  using enum TimeForm;
  constexpr CommandFlags kSets = kWrite | kDenyOom | kFast;
  constexpr CommandFlags kAsks = kReadOnly | kFast;
  constexpr KeySpec kChanged = key_at(1, kUpdates);
  constexpr KeySpec kRead = key_at(1, kReads);
  constexpr std::string_view kKeyAndFields = "key FIELDS numfields field [field ...]";
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"hexpire", -6, kSets, {kChanged}, hexpire<kSeconds>,
       "key seconds [NX | XX | GT | LT] FIELDS numfields field [field ...]",
       "Gives fields a lifetime in seconds."},
      {"hpexpire", -6, kSets, {kChanged}, hexpire<kMillis>,
       "key milliseconds [NX | XX | GT | LT] FIELDS numfields field [field ...]",
       "Gives fields a lifetime in milliseconds."},
      {"hexpireat", -6, kSets, {kChanged}, hexpire<kUnixSeconds>,
       "key unix-time-seconds [NX | XX | GT | LT] FIELDS numfields field [field ...]",
       "Gives fields a deadline in Unix seconds."},
      {"hpexpireat", -6, kSets, {kChanged}, hexpire<kUnixMillis>,
       "key unix-time-milliseconds [NX | XX | GT | LT] FIELDS numfields field [field ...]",
       "Gives fields a deadline in Unix milliseconds."},
      {"hpersist", -5, kWrite | kFast, {kChanged}, hpersist, kKeyAndFields,
       "Removes the deadlines of fields."},
      {"httl", -5, kAsks, {kRead}, httl<kSeconds>, kKeyAndFields,
       "Returns the seconds that fields have left, rounded up."},
      {"hpttl", -5, kAsks, {kRead}, httl<kMillis>, kKeyAndFields,
       "Returns the milliseconds that fields have left."},
      {"hexpiretime", -5, kAsks, {kRead}, httl<kUnixSeconds>, kKeyAndFields,
       "Returns the deadlines of fields in Unix seconds."},
      {"hpexpiretime", -5, kAsks, {kRead}, httl<kUnixMillis>, kKeyAndFields,
       "Returns the deadlines of fields in Unix milliseconds."},
  };
  // clang-format on
  return {"hash", kRows};
}

}  // namespace ebb
