#include "persistence/rdb/rdb_writer.h"

#include <utility>

#include "persistence/common/check.h"
#include "persistence/common/checksum.h"

namespace ebb {
namespace {

constexpr uint64_t kWriteBehindBytes = 8 << 20;

}  // namespace

RdbWriter::RdbWriter(File& file, Parameters options)
    : file_(file),
      options_(std::move(options)),
      encoder_(options_.compress, [this](std::string_view bytes) { write_out(bytes); }) {}

Status RdbWriter::start(const SnapshotPoint& point) {
  const LogHistory history = EBB_TRY(options_.history_at(point));
  point_ = point;
  const int64_t millis = unix_millis(point.time);
  encoder_.put_bytes(fmt::format("REDIS{:04}", rdb::version_to_write(point.has_member_deadlines)));
  put_aux("redis-bits", "64");
  put_aux("ctime", std::to_string(millis / 1000));
  put_aux(rdb::kHistoryField, history.to_string());
  put_aux(rdb::kTimeField, std::to_string(millis));
  for (const std::string& source : point.libraries) encoder_.put_library(source);
  return status_;
}

Status RdbWriter::begin(const EntryHeader& header) {
  if (header.database != database_) {
    database_ = header.database;
    encoder_.put_opcode(rdb::Opcode::kSelect);
    encoder_.put_length(header.database);
  }
  if (header.deadline) {
    encoder_.put_opcode(rdb::Opcode::kDeadlineMillis);
    encoder_.put_number(unix_millis(*header.deadline));
  }
  encoder_.put_type(header);
  encoder_.put_string(header.key);
  encoder_.begin_value(header);
  return status_;
}

Status RdbWriter::add(const Element& element) {
  encoder_.put_element(element);
  return status_;
}

Status RdbWriter::end() {
  encoder_.end_value();
  return status_;
}

Result<SnapshotPoint> RdbWriter::finish() {
  EBB_CHECK(point_.has_value());
  encoder_.put_opcode(rdb::Opcode::kEnd);
  encoder_.put_number(crc64(encoder_.buffer(), checksum_));
  encoder_.flush();
  EBB_TRY(status_);
  return *point_;
}

void RdbWriter::put_aux(std::string_view name, std::string_view value) {
  encoder_.put_opcode(rdb::Opcode::kAux);
  encoder_.put_string(name);
  encoder_.put_string(value);
}

void RdbWriter::write_out(std::string_view bytes) {
  if (status_) status_ = file_.write(size_, bytes);
  if (!status_) return;
  checksum_ = crc64(bytes, checksum_);
  size_ += bytes.size();
  if (options_.durable && size_ - written_behind_ >= kWriteBehindBytes) {
    file_.write_behind(written_behind_, size_ - written_behind_);
    written_behind_ = size_;
  }
  if (options_.on_written) options_.on_written(size_);
}

}  // namespace ebb
