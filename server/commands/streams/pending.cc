// Entries that a group has delivered: acknowledging, listing and claiming them.

#include <algorithm>

#include "server/commands/streams/common.h"
#include "server/commands/streams/ids.h"

namespace ebb {
namespace {

// XAUTOCLAIM looks at this many pending entries for each one that it may claim.
constexpr int64_t kLooksPerClaim = 10;
constexpr int64_t kUsualClaimCount = 100;
constexpr int64_t kLargestClaimCount = kLargestInteger / 16;

Status xack(Call& call) {
  const Stream* const present = EBB_TRY(call.read<Stream>(call[1]));
  if (present == nullptr || present->find_group(call[2]) == nullptr) {
    call.reply().integer(0);
    return {};
  }
  const std::vector<StreamId> ids = EBB_TRY(stream_ids_from(call.from(3)));
  call.reply().count(call.write_any(call[1]).amend<Stream>(kNoEvent, [&](Stream& stream) {
    return stream.edit_group(call[2], [&](ConsumerGroup& group) {
      size_t acknowledged = 0;
      for (const StreamId id : ids) acknowledged += group.acknowledge(id);
      return acknowledged;
    });
  }));
  return {};
}

void summarise_pending(Reply reply, const ConsumerGroup& group) {
  reply.array(4);
  reply.count(group.pending().size());
  if (group.pending().empty()) {
    reply.null();
    reply.null();
    return reply.null_array();
  }
  reply.bulk(id_text(group.pending().begin()->first));
  reply.bulk(id_text(group.pending().rbegin()->first));
  const size_t start = reply.position();
  size_t count = 0;
  for (const auto& [name, consumer] : group.consumers()) {
    if (consumer.pending.empty()) continue;
    reply.array(2);
    reply.bulk(name);
    reply.bulk_integer(std::ssize(consumer.pending));
    ++count;
  }
  reply.array_at(start, count);
}

struct PendingQuery {
  int64_t least_idle = 0;
  StreamId low;
  StreamId high;
  int64_t most = 0;
  std::optional<std::string_view> consumer;
};

Result<PendingQuery> parse_pending_query(const Call& call) {
  if (call.size() < 6 || call.size() > 9) return syntax_error();
  PendingQuery query;
  Options options(call.from(3));
  if (options.accept("idle", 1)) query.least_idle = EBB_TRY(integer_from(options.next()));
  const Arguments words = options.rest();
  if (words.size() < 3) return syntax_error();
  query.most = EBB_TRY(integer_from(words[2]));
  query.low = EBB_TRY(interval_start_from(words[0]));
  query.high = EBB_TRY(interval_end_from(words[1]));
  if (words.size() > 3) query.consumer = words[3];
  return query;
}

void list_pending(const Call& call, const ConsumerGroup& group, const PendingQuery& query) {
  const Reply reply = call.reply();
  const size_t start = reply.position();
  int64_t count = 0;
  // Returns whether to go on.
  const auto consider = [&](StreamId id, const ConsumerGroup::Delivery& delivery) {
    if (id > query.high || count >= query.most) return false;
    const int64_t idle = millis_since(delivery.time, call);
    if (idle < query.least_idle) return true;
    reply.array(4);
    reply.bulk(id_text(id));
    reply.bulk(delivery.owner->name);
    reply.integer(idle);
    reply.integer(delivery.count);
    ++count;
    return true;
  };
  if (!query.consumer) {
    auto next = group.pending().lower_bound(query.low);
    while (next != group.pending().end() && consider(next->first, next->second)) ++next;
  } else if (const auto* const consumer = group.find_consumer(*query.consumer)) {
    auto next = consumer->pending.lower_bound(query.low);
    while (next != consumer->pending.end() && consider(*next, *group.find_pending(*next))) ++next;
  }
  reply.array_at(start, static_cast<size_t>(count));
}

Status xpending(Call& call) {
  std::optional<PendingQuery> query;
  if (call.size() > 3) query = EBB_TRY(parse_pending_query(call));
  const ConsumerGroup* const group = EBB_TRY(read_group(call));
  query ? list_pending(call, *group, *query) : summarise_pending(call.reply(), *group);
  return {};
}

struct ClaimOptions {
  int64_t least_idle = 0;
  UnixTime time;
  int64_t deliveries = -1;  // if negative, they are counted as usual
  bool forces = false;
  bool ids_only = false;
  StreamId last_delivered;
};

enum class ClaimOutcome : uint8_t { kClaimed, kLeft, kDropped };

// Adds the entry to the reply if it is claimed.
ClaimOutcome claim(const Call& call, GroupUpdate& update, const ClaimOptions& terms, StreamId id) {
  const ConsumerGroup::Delivery* const last = update.group().find_pending(id);
  if (last == nullptr && !terms.forces) return ClaimOutcome::kLeft;
  const std::optional<StreamEntry> entry = update.stream().find(id);
  if (!entry) {
    if (last == nullptr) return ClaimOutcome::kLeft;
    update.drop(id);
    return ClaimOutcome::kDropped;
  }
  if (last != nullptr && millis_since(last->time, call) < terms.least_idle) {
    return ClaimOutcome::kLeft;
  }
  const int64_t before = last != nullptr ? last->count : 1;
  const int64_t counted = terms.ids_only ? before : one_more(before);
  update.take(id, terms.time, terms.deliveries >= 0 ? terms.deliveries : counted);
  terms.ids_only ? call.reply().bulk(id_text(id)) : reply_with_entry(call.reply(), *entry);
  return ClaimOutcome::kClaimed;
}

Result<int64_t> claim_option_from(Options& options, std::string_view name) {
  return integer_from(options.next(),
                      fmt::format("ERR Invalid {} option argument for XCLAIM", name));
}

Status parse_claim_options(const Call& call, Options options, ClaimOptions& terms) {
  const int64_t now = unix_millis(call.now());
  int64_t time = now;
  while (!options.done()) {
    if (options.accept("force")) {
      terms.forces = true;
    } else if (options.accept("justid")) {
      terms.ids_only = true;
    } else if (options.accept("idle", 1)) {
      time = now - std::max<int64_t>(0, EBB_TRY(claim_option_from(options, "IDLE")));
    } else if (options.accept("time", 1)) {
      time = EBB_TRY(claim_option_from(options, "TIME"));
    } else if (options.accept("retrycount", 1)) {
      terms.deliveries = EBB_TRY(claim_option_from(options, "RETRYCOUNT"));
    } else if (options.accept("lastid", 1)) {
      terms.last_delivered = EBB_TRY(stream_id_from(options.next()));
    } else {
      return failure("ERR Unrecognized XCLAIM option '{}'", options.next());
    }
  }
  // A client's clock may be off, so an impossible time is replaced and is no error. A time from a
  // log is taken as it is.
  const bool is_credible = time >= 0 && (time <= now || call.origin() == Call::Origin::kLog);
  terms.time = unix_time(is_credible ? time : now);
  return {};
}

Status xclaim(Call& call) {
  EBB_TRY(read_group(call));
  ClaimOptions terms;
  terms.least_idle =
      EBB_TRY(integer_from(call[4], "ERR Invalid min-idle-time argument for XCLAIM"));
  std::vector<StreamId> ids;
  for (const std::string_view word : call.from(5)) {
    const Result<StreamId> id = stream_id_from(word);
    if (!id) break;
    ids.push_back(*id);
  }
  EBB_TRY(parse_claim_options(call, Options(call.from(5 + ids.size())), terms));

  const size_t start = call.reply().position();
  size_t claimed = 0;
  GroupUpdate::run(call, {call[1], call[2], call[3]}, [&](GroupUpdate& update) {
    update.skip_to(terms.last_delivered);
    for (const StreamId id : ids)
      claimed += claim(call, update, terms, id) == ClaimOutcome::kClaimed;
  });
  call.reply().array_at(start, claimed);
  return {};
}

// The reply starts with where to go on from, so the candidates are chosen before any is claimed.
void claim_from(const Call& call, GroupUpdate& update, const ClaimOptions& terms, StreamId low,
                int64_t most) {
  const ConsumerGroup::Deliveries& pending = update.group().pending();
  std::vector<StreamId> chosen;
  auto next = pending.lower_bound(low);
  for (int64_t looks = most * kLooksPerClaim;
       looks > 0 && std::ssize(chosen) < most && next != pending.end(); --looks, ++next) {
    if (millis_since(next->second.time, call) >= terms.least_idle ||
        !update.stream().find(next->first)) {
      chosen.push_back(next->first);
    }
  }
  const Reply reply = call.reply();
  reply.array(3);
  reply.bulk(id_text(next != pending.end() ? next->first : StreamId{}));
  const size_t start = reply.position();
  std::vector<std::string> dropped;
  for (const StreamId id : chosen) {
    if (claim(call, update, terms, id) == ClaimOutcome::kDropped) dropped.push_back(id_text(id));
  }
  reply.array_at(start, chosen.size() - dropped.size());
  reply.bulks(dropped);
}

Status xautoclaim(Call& call) {
  const Result<const ConsumerGroup*> group = read_group(call);  // its error comes after the others
  ClaimOptions terms{.time = call.now()};
  terms.least_idle =
      EBB_TRY(integer_from(call[4], "ERR Invalid min-idle-time argument for XAUTOCLAIM"));
  const StreamId low = EBB_TRY(interval_start_from(call[5]));
  int64_t most = kUsualClaimCount;
  for (Options options(call.from(6)); !options.done();) {
    if (options.accept("count", 1)) {
      most =
          EBB_TRY(integer_between(options.next(), 1, kLargestClaimCount, "ERR COUNT must be > 0"));
    } else if (options.accept("justid")) {
      terms.ids_only = true;
    } else {
      return syntax_error();
    }
  }
  EBB_TRY(group);
  GroupUpdate::run(call, {call[1], call[2], call[3]},
                   [&](GroupUpdate& update) { claim_from(call, update, terms, low, most); });
  return {};
}

}  // namespace

CommandGroup stream_pending_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"xack", -4, kWrite | kFast, {key_at(1, kUpdates)}, xack, "key group id [id ...]",
       "Marks delivered entries as dealt with."},
      {"xpending", -3, kReadOnly, {key_at(1, kReads)}, xpending,
       "key group [[IDLE min-idle-time] start end count [consumer]]",
       "Sums up or lists the entries that a group has delivered and not had acknowledged."},
      {"xclaim", -6, kWrite | kFast, {key_at(1, kUpdates)}, xclaim,
       "key group consumer min-idle-time id [id ...] [IDLE ms] [TIME unix-time-milliseconds] "
       "[RETRYCOUNT count] [FORCE] [JUSTID] [LASTID last-id]",
       "Hands pending entries to another consumer."},
      {"xautoclaim", -6, kWrite | kFast, {key_at(1, kDeletesFrom)}, xautoclaim,
       "key group consumer min-idle-time start [COUNT count] [JUSTID]",
       "Finds entries that have been pending for long, and hands them to a consumer."},
  };
  // clang-format on
  return {"stream", kRows};
}

}  // namespace ebb
