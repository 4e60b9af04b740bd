#include "server/dispatch/request_window.h"

#include <array>

#include "server/keyspace/database.h"

namespace ebb {
namespace {

constexpr size_t kWindowRequests = 32;
constexpr size_t kPrefetchedKeys = 64;
constexpr size_t kKeptWords = 4096;

}  // namespace

Result<std::span<const RequestWindow::Request>> RequestWindow::fill(RequestParser& parser,
                                                                    std::string_view input,
                                                                    const RequestLimits& limits,
                                                                    const Database& database) {
  if (words_.capacity() > kKeptWords) words_ = {};
  words_.clear();
  requests_.clear();

  // Only the front request may leave its progress in `parser`: the caller can stop before the rest.
  RequestParser ahead;
  std::array<size_t, kWindowRequests> word_ends;
  size_t size = EBB_TRY(parser.parse(input, limits, words_));
  while (size > 0) {
    word_ends[requests_.size()] = words_.size();
    requests_.push_back({nullptr, {}, size});
    input.remove_prefix(size);
    if (requests_.size() == kWindowRequests || !input.starts_with('*')) break;
    size = ahead.parse(input, limits, words_).value_or(0);
  }

  size_t start = 0;
  for (size_t index = 0; index < requests_.size(); ++index) {
    Request& request = requests_[index];
    request.arguments = Arguments(words_).subspan(start, word_ends[index] - start);
    if (!request.arguments.empty()) request.command = commands_.find(request.arguments);
    start = word_ends[index];
  }
  if (words_.size() > 3) prefetch(database);
  return requests_;
}

std::span<const RequestWindow::Request> RequestWindow::fill(ParsedInput& parsed,
                                                            const Database& database) {
  requests_.clear();
  const size_t count = std::min(parsed.requests.size(), kWindowRequests);
  for (const auto [size, word_count] : parsed.requests.first(count)) {
    const Arguments arguments = parsed.words.first(word_count);
    parsed.words = parsed.words.subspan(word_count);
    requests_.push_back({arguments.empty() ? nullptr : commands_.find(arguments), arguments, size});
  }
  parsed.requests = parsed.requests.subspan(count);
  if (count > 1) prefetch(database);
  return requests_;
}

void RequestWindow::prefetch(const Database& database) const {
  const HashTable<Entry>& table = database.table();
  std::array<uint64_t, kPrefetchedKeys> hashes;
  size_t count = 0;
  for (const Request& request : requests_) {
    if (request.command == nullptr) continue;
    const KeySpec& keys = request.command->keys[0];
    if (keys.kind != KeySpec::Kind::kRange) continue;
    const int64_t words = std::ssize(request.arguments);
    const int64_t last =
        keys.last < 0 ? words + keys.last : std::min<int64_t>(keys.last, words - 1);
    for (int64_t index = keys.first; index <= last && count < hashes.size(); index += keys.step) {
      hashes[count] = table.hash(request.arguments[index]);
      table.prefetch_slots(hashes[count++]);
    }
  }
  for (size_t index = 0; index < count; ++index) table.prefetch_node(hashes[index]);
}

}  // namespace ebb
