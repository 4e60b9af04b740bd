// CLIENT, as far as it is about client-side caching.

#include <algorithm>
#include <iterator>
#include <vector>

#include "server/base/words.h"
#include "server/clients/tracking.h"
#include "server/dispatch/injector.h"

namespace ebb {
namespace {

using TrackedScope = TrackingMode::Scope;
using PrefixSet = decltype(TrackingMode::prefixes);

struct TrackingOptions {
  std::optional<ClientId> redirect;
  std::vector<std::string_view> prefixes;
  bool broadcast = false;
  bool opt_in = false;
  bool opt_out = false;
  bool no_loop = false;
};

Result<TrackingOptions> parse_tracking_options(Options options, const Clients& clients) {
  TrackingOptions parsed;
  while (!options.done()) {
    if (options.accept("redirect", 1)) {
      if (parsed.redirect) {
        return failure("ERR A client can only redirect to a single other client");
      }
      parsed.redirect = EBB_TRY(integer_from(options.next()));
      if (clients.find(*parsed.redirect) == nullptr) {
        return failure("ERR The client ID you want redirect to does not exist");
      }
    } else if (options.accept("prefix", 1)) {
      parsed.prefixes.push_back(options.next());
    } else if (options.accept("bcast")) {
      parsed.broadcast = true;
    } else if (options.accept("optin")) {
      parsed.opt_in = true;
    } else if (options.accept("optout")) {
      parsed.opt_out = true;
    } else if (options.accept("noloop")) {
      parsed.no_loop = true;
    } else {
      return syntax_error();
    }
  }
  return parsed;
}

std::unexpected<Error> cannot_switch(std::string_view what) {
  return failure(
      "ERR You can't switch {} before disabling tracking for this client, and then re-enabling it "
      "with a different mode.",
      what);
}

Result<TrackedScope> tracked_scope(const TrackingOptions& options, const TrackingMode* present) {
  const auto is_now = [present](TrackedScope scope) { return present && present->scope == scope; };
  if (!options.broadcast && !options.prefixes.empty()) {
    return failure("ERR PREFIX option requires BCAST mode to be enabled");
  }
  if (present && is_now(TrackedScope::kBroadcast) != options.broadcast) {
    return cannot_switch("BCAST mode on/off");
  }
  if (options.broadcast && (options.opt_in || options.opt_out)) {
    return failure("ERR OPTIN and OPTOUT are not compatible with BCAST");
  }
  if (options.opt_in && options.opt_out) {
    return failure("ERR You can't specify both OPTIN mode and OPTOUT mode");
  }
  if ((options.opt_in && is_now(TrackedScope::kOptOut)) ||
      (options.opt_out && is_now(TrackedScope::kOptIn))) {
    return cannot_switch("OPTIN/OPTOUT mode");
  }
  if (options.broadcast) return TrackedScope::kBroadcast;
  if (options.opt_in) return TrackedScope::kOptIn;
  return options.opt_out ? TrackedScope::kOptOut : TrackedScope::kRead;
}

// Among prefixes that do not overlap each other, only its two neighbours can overlap another.
std::optional<std::string_view> overlapping(const PrefixSet& prefixes, std::string_view prefix) {
  const auto after = prefixes.lower_bound(prefix);
  if (after != prefixes.end() && after->starts_with(prefix)) return *after;
  if (after != prefixes.begin() && prefix.starts_with(*std::prev(after))) return *std::prev(after);
  return std::nullopt;
}

Result<PrefixSet> new_prefixes(const TrackingOptions& options, const TrackingMode* present) {
  constexpr std::string_view kRule = "Prefixes for a single client must not overlap.";
  if (options.broadcast && options.prefixes.empty()) return PrefixSet{""};
  PrefixSet added;
  for (const std::string_view prefix : options.prefixes) {
    if (const auto other = present ? overlapping(present->prefixes, prefix) : std::nullopt) {
      return failure("ERR Prefix '{}' overlaps with an existing prefix '{}'. {}", prefix, *other,
                     kRule);
    }
    if (const auto other = overlapping(added, prefix)) {
      return failure("ERR Prefix '{}' overlaps with another provided prefix '{}'. {}", *other,
                     prefix, kRule);
    }
    added.emplace(prefix);
  }
  return added;
}

Status client_tracking(Call& call, const Clients& clients, Tracking& tracking) {
  Client& client = call.client();
  const TrackingOptions options = EBB_TRY(parse_tracking_options(Options(call.from(3)), clients));
  if (same_word(call[2], "on")) {
    TrackingMode mode{.redirect = options.redirect, .skips_own_writes = options.no_loop};
    mode.scope = EBB_TRY(tracked_scope(options, client.tracking.get()));
    mode.prefixes = EBB_TRY(new_prefixes(options, client.tracking.get()));
    tracking.start(client, std::move(mode));
  } else if (same_word(call[2], "off")) {
    tracking.stop(client);
  } else {
    return syntax_error();
  }
  call.reply().ok();
  return {};
}

Status client_caching(Call& call) {
  TrackingMode* const mode = call.client().tracking.get();
  if (mode == nullptr) {
    return failure(
        "ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or "
        "OPTOUT mode enabled");
  }
  const bool yes = same_word(call[2], "yes");
  if (!yes && !same_word(call[2], "no")) return syntax_error();
  if (mode->scope != (yes ? TrackedScope::kOptIn : TrackedScope::kOptOut)) {
    return failure("ERR CLIENT CACHING {} is only valid when tracking is enabled in {} mode.",
                   yes ? "YES" : "NO", yes ? "OPTIN" : "OPTOUT");
  }
  mode->caching_given = true;
  call.reply().ok();
  return {};
}

Status client_getredir(Call& call) {
  call.reply().integer(call.client().redirect_number());
  return {};
}

std::vector<std::string_view> tracking_flags(const TrackingMode* mode) {
  if (mode == nullptr) return {"off"};
  const bool opt_in = mode->scope == TrackedScope::kOptIn;
  const bool opt_out = mode->scope == TrackedScope::kOptOut;
  std::vector<std::string_view> flags{"on"};
  if (mode->scope == TrackedScope::kBroadcast) flags.emplace_back("bcast");
  if (opt_in || opt_out) flags.emplace_back(opt_in ? "optin" : "optout");
  if (mode->caching_given) flags.emplace_back(opt_in ? "caching-yes" : "caching-no");
  if (mode->skips_own_writes) flags.emplace_back("noloop");
  if (mode->redirect_broken) flags.emplace_back("broken_redirect");
  return flags;
}

Status client_trackinginfo(Call& call) {
  const TrackingMode* const mode = call.client().tracking.get();
  const std::vector<std::string_view> flags = tracking_flags(mode);
  const Reply reply = call.reply();
  reply.map(3);
  reply.bulk("flags");
  reply.set(flags.size());
  for (const std::string_view flag : flags) reply.bulk(flag);
  reply.bulk("redirect");
  reply.integer(call.client().redirect_number());
  reply.bulk("prefixes");
  mode != nullptr ? reply.bulks(mode->prefixes) : reply.array(0);
  return {};
}

}  // namespace

CommandGroup client_tracking_commands() {
  constexpr CommandFlags kFlags = kNoScript | kLoading | kStale;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"client|tracking", -3, kFlags, {}, inject<client_tracking>,
       "<ON | OFF> [REDIRECT id] [BCAST] [PREFIX prefix [PREFIX prefix ...]] [OPTIN] [OPTOUT] "
       "[NOLOOP]", "Has the server say when keys that this connection may have cached change."},
      {"client|caching", 3, kFlags, {}, client_caching, "<YES | NO>",
       "Says whether to track the keys of the next command, under OPTIN or OPTOUT."},
      {"client|getredir", 2, kFlags, {}, client_getredir, "",
       "Returns the connection that gets this one's invalidations: 0 for itself, -1 for none."},
      {"client|trackinginfo", 2, kFlags, {}, client_trackinginfo, "",
       "Describes this connection's tracking."},
  };
  // clang-format on
  return {"connection", kRows};
}

}  // namespace ebb
