#pragma once

#include <string>
#include <string_view>

#include "persistence/common/result.h"
#include "replication/core/record.h"

// The record and the note as JSON, which an operator can read with etcdctl or cat.
namespace ebb::replication {

struct GroupNote {
  std::string group;
  Note note;
};

std::string format_record(const Record& record);
Result<RecordPtr> parse_record(std::string_view text);

std::string format_note(const GroupNote& note);
Result<GroupNote> parse_note(std::string_view text);

}  // namespace ebb::replication
