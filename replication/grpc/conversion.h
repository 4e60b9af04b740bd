#pragma once

#include "persistence/common/result.h"
#include "replication/core/messages.h"

namespace ebb::wire {
class Message;
class Note;
class Record;
}  // namespace ebb::wire

// Between the protocol's C++ types and their protobuf forms. What is read is validated.
namespace ebb::replication {

// Not for an Append or a Keepalive, which exist only above the framing.
void to_wire(Message&& message, wire::Message& out);
// A Keepalive stands for a message that this version does not know.
Result<Message> from_wire(wire::Message& message);

void to_wire(const Record& record, wire::Record& out);
Result<RecordPtr> from_wire(const wire::Record& record);

void to_wire(const Note& note, wire::Note& out);
Result<Note> from_wire(const wire::Note& note);

}  // namespace ebb::replication
