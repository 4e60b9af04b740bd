#include "persistence/rdb/dump_payload.h"

#include <utility>

#include "persistence/common/checksum.h"
#include "persistence/common/errors.h"
#include "persistence/rdb/encoder.h"
#include "persistence/rdb/value_reader.h"

namespace ebb {
namespace {

constexpr size_t kDumpFooterBytes = sizeof(uint16_t) + sizeof(uint64_t);

}  // namespace

struct DumpPayloadWriter::EncoderState {
  rdb::Encoder encoder;
  uint16_t version = 0;
};

DumpPayloadWriter::DumpPayloadWriter(bool compress)
    : state_(std::make_unique<EncoderState>(rdb::Encoder(compress))) {}

DumpPayloadWriter::~DumpPayloadWriter() = default;

Status DumpPayloadWriter::begin(const EntryHeader& header) {
  state_->version = rdb::version_to_write(header.first_member_deadline.has_value());
  state_->encoder.put_type(header);
  state_->encoder.begin_value(header);
  return {};
}

Status DumpPayloadWriter::add(const Element& element) {
  state_->encoder.put_element(element);
  return {};
}

Status DumpPayloadWriter::end() {
  rdb::Encoder& encoder = state_->encoder;
  encoder.end_value();
  encoder.put_number(state_->version);
  encoder.put_number(crc64(encoder.buffer()));
  return {};
}

std::string DumpPayloadWriter::take() {
  return std::move(state_->encoder.buffer());
}

bool dump_payload_is_intact(std::string_view payload) {
  if (payload.size() < kDumpFooterBytes) return false;
  ByteReader footer(payload.substr(payload.size() - kDumpFooterBytes));
  return rdb::is_readable_version(*footer.take_number<uint16_t>()) &&
         *footer.take_number<uint64_t>() ==
             crc64(payload.substr(0, payload.size() - sizeof(uint64_t)));
}

Status read_dump_payload(std::string_view payload, EntryHeader header, EntrySink& sink) {
  if (!dump_payload_is_intact(payload)) {
    return damaged("the payload's version or checksum is wrong");
  }
  ByteReader input(payload.substr(0, payload.size() - kDumpFooterBytes));
  rdb::Decoder decoder(input);
  header.element_count = 0;
  const auto type = EBB_TRY(input.take_number<rdb::Type>());
  const int version =
      *ByteReader(payload.substr(payload.size() - kDumpFooterBytes)).take_number<uint16_t>();
  if (!EBB_TRY(rdb::ValueReader(decoder, sink).read(type, header, version))) {
    return damaged("the payload holds an empty collection");
  }
  if (input.remaining() > 0) return damaged("the payload goes on after its value");
  return {};
}

std::string write_libraries_payload(std::span<const std::string> sources, bool compress) {
  rdb::Encoder encoder(compress);
  for (const std::string& source : sources) encoder.put_library(source);
  encoder.put_number(rdb::version_to_write(false));
  encoder.put_number(crc64(encoder.buffer()));
  return std::move(encoder.buffer());
}

Result<std::vector<std::string>> read_libraries_payload(std::string_view payload) {
  if (!dump_payload_is_intact(payload)) {
    return damaged("the payload's version or checksum is wrong");
  }
  ByteReader input(payload.substr(0, payload.size() - kDumpFooterBytes));
  rdb::Decoder decoder(input);
  std::vector<std::string> sources;
  while (input.remaining() > 0) {
    const auto opcode = EBB_TRY(input.take_number<rdb::Opcode>());
    if (opcode == rdb::Opcode::kEarlyFunction) {
      return unsupported("Pre-GA function format not supported");
    }
    if (opcode != rdb::Opcode::kFunction) return damaged("given type is not a function");
    sources.emplace_back(EBB_TRY(decoder.string()));
  }
  return sources;
}

}  // namespace ebb
