#include "server/acl/denial_log.h"

#include <algorithm>
#include <array>
#include <utility>

namespace ebb::acl {
namespace {

// A denial repeats an entry if that is among the latest few, and recent.
constexpr ptrdiff_t kEntriesSearched = 10;
constexpr std::chrono::seconds kRepeatWindow{60};
// Names are cut short, since a client with no permissions could otherwise fill the memory with long
// ones.
constexpr size_t kLongestLoggedText = 4096;

// In the order of their enums.
constexpr std::array<std::string_view, 4> kReasonNames{"command", "key", "channel", "auth"};
constexpr std::array<std::string_view, 4> kContextNames{"toplevel", "multi", "multi", "lua"};

}  // namespace

void DenialLog::record(const DeniedRequest& event, UnixTime now, size_t most_entries) {
  LoggedDenial entry{.id = next_id_,
                     .count = 1,
                     .reason = kReasonNames[std::to_underlying(event.reason)],
                     .context = kContextNames[std::to_underlying(event.context)],
                     .object = std::string(event.object.substr(0, kLongestLoggedText)),
                     .user = std::string(event.user.substr(0, kLongestLoggedText)),
                     .client = std::string(event.client.substr(0, kLongestLoggedText)),
                     .created = now,
                     .updated = now};
  const auto end = entries_.begin() + std::min(kEntriesSearched, std::ssize(entries_));
  const auto repeated = std::find_if(entries_.begin(), end, [&](const LoggedDenial& earlier) {
    return earlier.reason == entry.reason && earlier.context == entry.context &&
           earlier.object == entry.object && earlier.user == entry.user &&
           now - earlier.updated <= kRepeatWindow;
  });
  if (repeated == end) {
    ++next_id_;
  } else {
    entry.id = repeated->id;
    entry.count += repeated->count;
    entry.created = repeated->created;
    entries_.erase(repeated);
  }
  entries_.push_front(std::move(entry));
  while (entries_.size() > most_entries) entries_.pop_back();
}

}  // namespace ebb::acl
