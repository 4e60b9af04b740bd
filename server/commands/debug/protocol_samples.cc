#include "server/commands/debug/protocol_samples.h"

#include "server/base/words.h"

namespace ebb {
namespace {

void write_counting(Reply reply) {
  for (const int number : {0, 1, 2}) reply.integer(number);
}

void write_sample_map(Reply reply) {
  reply.map(3);
  for (const int number : {0, 1, 2}) {
    reply.integer(number);
    reply.boolean(number == 1);
  }
}

void write_sample_attribute(Reply reply) {
  if (reply.is_resp3()) {
    reply.raw("|1\r\n");
    reply.bulk("key-popularity");
    reply.array(2);
    reply.bulk("key:123");
    reply.integer(90);
  }
  reply.bulk("Some real reply following the attribute");
}

Status reply_with_sample_push(Call& call) {
  const Reply reply = call.reply();
  if (!reply.is_resp3()) return failure("ERR RESP2 is not supported by this command");
  if (!call.may_wait()) return failure("ERR a push cannot be part of another reply");
  reply.bulk("Some real reply following the push reply");
  reply.push(2);
  reply.bulk("server-cpu-usage");
  reply.integer(42);
  return {};
}

struct ProtocolSample {
  std::string_view type;
  void (*write)(Reply);
};

constexpr ProtocolSample kProtocolSamples[] = {
    {"string", [](Reply reply) { reply.bulk("Hello World"); }},
    {"integer", [](Reply reply) { reply.integer(12345); }},
    {"double", [](Reply reply) { reply.real(3.141); }},  // NOLINT(modernize-use-std-numbers)
    {"bignum", [](Reply reply) { reply.big_number("1234567999999999999999999999999999999"); }},
    {"null", [](Reply reply) { reply.null(); }},
    {"array", [](Reply reply) { reply.array(3), write_counting(reply); }},
    {"set", [](Reply reply) { reply.set(3), write_counting(reply); }},
    {"map", write_sample_map},
    {"attrib", write_sample_attribute},
    {"verbatim", [](Reply reply) { reply.verbatim("This is a verbatim\nstring"); }},
    {"true", [](Reply reply) { reply.boolean(true); }},
    {"false", [](Reply reply) { reply.boolean(false); }},
};

}  // namespace

Status debug_protocol(Call& call) {
  if (same_word(call[2], "push")) return reply_with_sample_push(call);
  for (const ProtocolSample& sample : kProtocolSamples) {
    if (!same_word(call[2], sample.type)) continue;
    sample.write(call.reply());
    return {};
  }
  return failure(
      "ERR Wrong protocol type name. Please use one of the following: "
      "string|integer|double|bignum|null|array|set|map|attrib|push|verbatim|true|false");
}

}  // namespace ebb
