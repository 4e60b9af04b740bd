#include "persistence/files/folder.h"

#include <algorithm>
#include <utility>

#include "persistence/common/errors.h"
#include "persistence/common/logging.h"
#include "persistence/files/byte_reader.h"

namespace ebb {
namespace {

constexpr std::string_view kTemporaryPrefix = "temp-ebb-";
constexpr uint64_t kLargestSmallFile = 16 << 20;
constexpr uint64_t kCopyStep = 1 << 20;

}  // namespace

TemporaryFile::TemporaryFile(FileSystem& files, std::string path, FilePtr file)
    : files_(files), path_(std::move(path)), file_(std::move(file)) {}

TemporaryFile::~TemporaryFile() {
  if (path_) {
    std::ignore = files_.remove(*path_);  // else the next start removes it
  }
}

Status TemporaryFile::move_to(const std::string& path) {
  if (!path_) {
    return failure("cannot create {}: its contents were already given another name", path);
  }
  EBB_TRY(files_.rename(*path_, path));
  path_.reset();
  return {};
}

Folder::Folder(FileSystem& files, std::string path) : files_(files), path_(std::move(path)) {}

std::string Folder::path_of(std::string_view name) const {
  return fmt::format("{}{}{}", path_, path_.ends_with('/') ? "" : "/", name);
}

std::string Folder::next_temporary_path() {
  return path_of(fmt::format("{}{}", kTemporaryPrefix, ++temporaries_made_));
}

Result<TemporaryPtr> Folder::make_temporary() {
  std::string path = next_temporary_path();
  FilePtr file = EBB_TRY(files_.open(path, OpenMode::kCreate));
  return std::make_shared<TemporaryFile>(files_, std::move(path), std::move(file));
}

Result<TemporaryPtr> Folder::make_copy(File& source, uint64_t length) {
  TemporaryPtr copy = EBB_TRY(make_temporary());
  ByteReader input(source, 0, length);
  while (input.remaining() > 0) {
    const uint64_t position = input.position();
    EBB_TRY(
        copy->file()->write(position, EBB_TRY(input.take(std::min(input.remaining(), kCopyStep)))));
  }
  EBB_TRY(copy->file()->sync());
  return copy;
}

Status Folder::remove_temporaries() {
  for (const std::string& name : EBB_TRY(files_.list(path_))) {
    if (name.starts_with(kTemporaryPrefix)) {
      log_info("Removing {}, which an interrupted run left behind", path_of(name));
      EBB_TRY(files_.remove(path_of(name)));
    }
  }
  return {};
}

Status Folder::publish(TemporaryFile& temporary, std::string_view name) {
  EBB_TRY(temporary.move_to(path_of(name)));
  return sync();
}

Status Folder::replace(std::string_view name, std::string_view contents) {
  const TemporaryPtr temporary = EBB_TRY(make_temporary());
  EBB_TRY(temporary->file()->write(0, contents));
  EBB_TRY(temporary->file()->sync());
  return publish(*temporary, name);
}

Result<std::optional<std::string>> Folder::read(std::string_view name) const {
  const std::string path = path_of(name);
  if (!EBB_TRY(files_.exists(path))) return std::nullopt;
  const FilePtr file = EBB_TRY(files_.open(path, OpenMode::kRead));
  const uint64_t size = EBB_TRY(file->size());
  if (size > kLargestSmallFile) {
    return damaged("{} has {} bytes, far more than it should", path, size);
  }
  std::string contents(size, '\0');
  contents.resize(EBB_TRY(file->read(0, contents)));
  return contents;
}

}  // namespace ebb
