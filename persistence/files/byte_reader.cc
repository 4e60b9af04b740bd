#include "persistence/files/byte_reader.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "persistence/common/checksum.h"
#include "persistence/common/copy_bytes.h"
#include "persistence/common/errors.h"

namespace ebb {
namespace {

static_assert(std::endian::native == std::endian::little, "take_number copies bytes as they are");

// Small enough to stay in the processor's cache between the read, the checksum and the parser.
constexpr uint64_t kFetchBytes = 128 << 10;

}  // namespace

ByteReader::ByteReader(File& file, uint64_t start, uint64_t end, Progress progress)
    : file_(&file), progress_(std::move(progress)), fetched_(start), end_(end) {}

ByteReader::ByteReader(File& file, AwaitSize await_size)
    : file_(&file), await_size_(std::move(await_size)), fetched_(0), end_(0) {}

ByteReader::ByteReader(std::string_view bytes)
    : ahead_(bytes), fetched_(bytes.size()), end_(bytes.size()) {}

void ByteReader::start_checksum() {
  checksumming_ = true;
  checksum_ = 0;
  unsummed_ = ahead_.data();
}

uint64_t ByteReader::checksum() {
  if (checksumming_ && unsummed_ != ahead_.data()) {
    checksum_ = crc64({unsummed_, ahead_.data()}, checksum_);
    unsummed_ = ahead_.data();
  }
  return checksum_;
}

Status ByteReader::await(uint64_t count) {
  if (await_size_)
    end_ = EBB_TRY(await_size_(position() + std::min(count, UINT64_MAX - position())));
  return {};
}

Status ByteReader::fetch(uint64_t count) {
  EBB_TRY(await(count));
  if (fetched_ == end_) return {};
  checksum();
  const uint64_t wanted = std::min(remaining(), std::max(count, kFetchBytes));
  if (wanted > capacity_) {
    auto larger = std::make_unique_for_overwrite<char[]>(wanted);
    copy_bytes(ahead_, larger.get());
    buffer_ = std::move(larger);
    capacity_ = wanted;
  } else if (!ahead_.empty()) {
    std::memmove(buffer_.get(), ahead_.data(), ahead_.size());
  }
  ahead_ = {buffer_.get(), ahead_.size()};
  unsummed_ = ahead_.data();

  const uint64_t missing = wanted - ahead_.size();
  if (EBB_TRY(file_->read(fetched_, {buffer_.get() + ahead_.size(), missing})) != missing) {
    return failure("the file became shorter while it was being read");
  }
  ahead_ = {buffer_.get(), wanted};
  fetched_ += missing;
  return progress_ ? progress_(missing) : Status();
}

Status ByteReader::fetch_exactly(uint64_t count) {
  EBB_TRY(await(count));
  if (count > remaining()) {
    return damaged("the data ends early: {} bytes are needed and {} remain", count, remaining());
  }
  return fetch(count);
}

}  // namespace ebb
