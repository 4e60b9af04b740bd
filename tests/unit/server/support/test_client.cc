#include "tests/unit/server/support/test_client.h"

#include <algorithm>
#include <utility>

#include "persistence/common/check.h"
#include "server/base/words.h"
#include "server/protocol/request.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

std::string encode_words(const std::vector<std::string>& words) {
  std::string bytes;
  encode_request(std::vector<std::string_view>(words.begin(), words.end()), bytes);
  return bytes;
}

// Consumes one reply. It shows that, and adds the text of each scalar in it to `scalars`.
std::string show_reply(std::string_view& bytes, std::vector<std::string>& scalars) {
  const size_t line_end = bytes.find("\r\n");
  EBB_CHECK(line_end != std::string_view::npos);
  const char type = bytes.front();
  const std::string line(bytes.substr(1, line_end - 1));
  bytes.remove_prefix(line_end + 2);

  if (type == '_' || (type == '$' && line == "-1")) return "nil";
  if (type == '*' && line == "-1") return "nil-array";
  if (type == '+' || type == ':') return scalars.emplace_back(line);
  if (std::string_view("-,#(").contains(type)) return type + scalars.emplace_back(line);
  const size_t size = std::stoul(line);
  if (type == '$' || type == '=') {
    EBB_CHECK(bytes.substr(size, 2) == "\r\n");
    const size_t format = type == '=' ? 4 : 0;
    scalars.emplace_back(bytes.substr(format, size - format));
    bytes.remove_prefix(size + 2);
    return (type == '=' ? "=" : "") + quote_word(scalars.back());
  }
  std::string items;
  for (size_t index = 0; index < size; ++index) {
    items += (index > 0 ? ", " : "") + show_reply(bytes, scalars);
    if (type == '%') items += ": " + show_reply(bytes, scalars);
  }
  if (type == '%') return "{" + items + "}";
  EBB_CHECK(type == '*' || type == '~' || type == '>');
  return (type == '*' ? "" : std::string(1, type)) + "[" + items + "]";
}

}  // namespace

std::string encode_command(std::string_view command) {
  return encode_words(split_words(command).value());
}

TestClient::TestClient(TestLoop& loop, SessionFactory& endpoint, PeerInfo peer)
    : loop_(loop), session_(&endpoint.connect(std::move(peer), *this)) {}

std::string TestClient::run(std::string_view command) {
  send_bytes(encode_command(command));
  return take();
}

std::string TestClient::run_words(const std::vector<std::string>& words) {
  send_bytes(encode_words(words));
  return take();
}

std::string TestClient::run_and_wait(std::string_view command) {
  send_bytes(encode_command(command));
  loop_.run_until([this] { return !received_.empty() || is_closed(); });
  return take();
}

std::string TestClient::run_for_text(std::string_view command) {
  std::vector<std::string> scalars = run_for_list(command);
  EBB_CHECK(scalars.size() == 1);
  return std::move(scalars.front());
}

std::vector<std::string> TestClient::run_for_list(std::string_view command) {
  send_bytes(encode_command(command));
  const std::string bytes = take_bytes();
  std::string_view rest = bytes;
  std::vector<std::string> scalars;
  show_reply(rest, scalars);
  return scalars;
}

std::string TestClient::take() {
  const std::string bytes = take_bytes();
  std::string shown;
  std::vector<std::string> scalars;
  for (std::string_view rest = bytes; !rest.empty();) {
    shown += show_reply(rest, scalars);
    if (!rest.empty()) shown += '\n';
  }
  return shown;
}

std::string TestClient::take_bytes() {
  return std::exchange(received_, {});
}

void TestClient::send_bytes(std::string_view bytes) {
  deliver(bytes);
  loop_.settle();
}

void TestClient::deliver(std::string_view bytes) {
  while (!bytes.empty() && session_ != nullptr) {
    const std::span<char> space = session_->input_space();
    const size_t count = bytes.copy(space.data(), space.size());
    bytes.remove_prefix(count);
    session_->received(count);
  }
}

void TestClient::disconnect() {
  if (session_ != nullptr) session_->ended(/*writable=*/false);
  loop_.settle();
}

void TestClient::finish_sending() {
  session_->ended(/*writable=*/true);
  loop_.settle();
}

void TestClient::stall(bool stalled) {
  stalled_ = stalled;
  if (session_ != nullptr) flush();
}

void TestClient::flush() {
  while (!stalled_ && session_ != nullptr && !session_->output().empty()) {
    const std::string_view piece = session_->output();
    received_ += piece;
    session_->sent(piece.size());
  }
}

}  // namespace ebb
