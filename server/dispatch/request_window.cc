#include "server/dispatch/request_window.h"

#include <algorithm>

#include "server/dispatch/key_prefetcher.h"
#include "server/keyspace/database.h"
#include "server/protocol/usual_request.h"

namespace ebb {
namespace {

constexpr size_t kKeptWords = 4096;

}  // namespace

Result<std::span<const RequestWindow::ReadyRequest>> RequestWindow::fill(
    RequestParser& parser, std::string_view input, const RequestLimits& limits,
    const Database& database) {
  KeyPrefetcher prefetcher(database.table());
  size_t count = 0;
  if (limits.authenticated && !parser.is_amid_request()) {
    std::span<std::string_view> room = usual_words_;
    for (; count < requests_.size(); ++count) {
      const auto [size, word_count] = read_usual_request(input, room);
      if (size == 0) break;
      const Arguments words = room.first(word_count);
      requests_[count] = {identify(words, prefetcher), words, size, {input.data(), size}};
      room = room.subspan(word_count);
      input.remove_prefix(size);
    }
  }
  if (count == 0) {
    if (words_.capacity() > kKeptWords) words_ = {};
    words_.clear();
    const size_t size = EBB_TRY(parser.parse(input, limits, words_));
    if (size > 0)
      requests_[count++] = {words_.empty() ? nullptr : identify(words_, prefetcher), words_, size};
  }
  prefetcher.finish();
  return std::span(requests_).first(count);
}

std::span<const RequestWindow::ReadyRequest> RequestWindow::fill(ParsedInput& parsed,
                                                                 const Database& database) {
  KeyPrefetcher prefetcher(database.table());
  size_t count = 0;
  for (; count < std::min(parsed.requests.size(), requests_.size()); ++count) {
    const auto [encoded, word_count] = parsed.requests[count];
    const Arguments words = parsed.words.first(word_count);
    requests_[count] = {identify(words, prefetcher), words, encoded.size(), encoded};
    parsed.words = parsed.words.subspan(word_count);
  }
  parsed.requests = parsed.requests.subspan(count);
  prefetcher.finish();
  return std::span(requests_).first(count);
}

[[gnu::always_inline]] inline const Command* RequestWindow::identify(
    Arguments words, KeyPrefetcher& prefetcher) const {
  const Command* const command = commands_.find(words);
  if (command != nullptr) prefetcher.add(*command, words);
  return command;
}

}  // namespace ebb
