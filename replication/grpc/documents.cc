#include "replication/grpc/documents.h"

#include <google/protobuf/util/json_util.h>

#include <utility>

#include "persistence/common/check.h"
#include "proto/replication.pb.h"
#include "replication/grpc/conversion.h"

namespace ebb::replication {
namespace {

std::string to_json(const google::protobuf::Message& message) {
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  std::string text;
  EBB_CHECK(google::protobuf::util::MessageToJsonString(message, &text, options).ok());
  return text;
}

Status from_json(std::string_view text, google::protobuf::Message& message) {
  google::protobuf::util::JsonParseOptions options;
  options.ignore_unknown_fields = true;
  const auto status =
      google::protobuf::util::JsonStringToMessage(std::string(text), &message, options);
  if (!status.ok()) return failure("it is not the expected JSON");
  return {};
}

}  // namespace

std::string format_record(const Record& record) {
  wire::Record out;
  to_wire(record, out);
  return to_json(out);
}

Result<RecordPtr> parse_record(std::string_view text) {
  wire::Record in;
  EBB_TRY(from_json(text, in));
  return from_wire(in);
}

std::string format_note(const GroupNote& note) {
  wire::Note out;
  out.set_group(note.group);
  to_wire(note.note, out);
  return to_json(out) + '\n';
}

Result<GroupNote> parse_note(std::string_view text) {
  wire::Note in;
  EBB_TRY(from_json(text, in));
  Note note = EBB_TRY(from_wire(in));
  return GroupNote{in.group(), std::move(note)};
}

}  // namespace ebb::replication
