#include "tests/support/memory_file_system.h"

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <random>
#include <system_error>
#include <utility>

namespace ebb {
namespace {

std::unexpected<Error> memory_file_error(const std::string& path, int code) {
  return std::unexpected(
      Error{fmt::format("{}: {}", path, std::generic_category().message(code)), code});
}

std::string folder_of(const std::string& path) {
  return path.substr(0, path.rfind('/'));
}

// Stands for inode numbers and for the times of changes.
uint64_t unique_number() {
  static std::atomic<uint64_t> last = 0;
  return ++last;
}

}  // namespace

struct MemoryFileSystem::Node {
  bool is_folder = false;
  std::string path;
  std::string cached;
  std::string durable;
  std::vector<std::pair<size_t, size_t>> dirty;  // ranges of `cached`, in the order written
  uint64_t reserved = 0;
  uint64_t inode = unique_number();
  uint64_t last_change = unique_number();

  uint64_t space() const { return std::max<uint64_t>(cached.size(), reserved); }

  // The disk's contents once the first `limit` bytes of the cache are written back.
  std::string written_back(size_t limit) const {
    std::string disk = durable;
    disk.resize(cached.size());
    for (const auto& [start, stop] : dirty) {
      if (const size_t end = std::min({stop, limit, cached.size()}); start < end) {
        disk.replace(start, end - start, cached, start, end - start);
      }
    }
    return disk;
  }

  std::string after_partial_write_back(std::mt19937_64& random) const {
    if (random() % 4 == 0) return durable;
    const size_t old_size = std::min(durable.size(), cached.size());
    const size_t limit = old_size + random() % (cached.size() - old_size + 1);
    std::string disk = written_back(limit);
    disk.resize(random() % 2 == 0 ? limit : disk.size());
    return disk;
  }
};

class MemoryFileSystem::OpenFile final : public File {
 public:
  OpenFile(MemoryFileSystem& owner, std::shared_ptr<Node> node, bool writable)
      : owner_(owner), node_(std::move(node)), writable_(writable) {}

  Result<size_t> read(uint64_t position, std::span<char> buffer) override {
    const auto lock = EBB_TRY(enter(Action::kRead));
    return node_->cached.copy(buffer.data(), buffer.size(),
                              std::min<size_t>(position, node_->cached.size()));
  }

  Result<size_t> write_some(uint64_t position, std::string_view bytes) override {
    const auto lock = EBB_TRY(enter(Action::kWrite));
    const uint64_t room = node_->space() + owner_.room_left();
    if (!writable_ || position >= room) {
      return memory_file_error(node_->path, writable_ ? ENOSPC : EBADF);
    }
    const size_t count = std::min<size_t>({bytes.size(), owner_.longest_write_, room - position});
    node_->cached.resize(std::max<size_t>(node_->cached.size(), position + count));
    node_->cached.replace(position, count, bytes.substr(0, count));
    node_->last_change = unique_number();
    node_->dirty.emplace_back(position, position + count);
    return count;
  }

  Status sync() override {
    const auto entered = enter(Action::kSync);
    const std::lock_guard lock(owner_.mutex_);
    if (entered) node_->durable = node_->written_back(SIZE_MAX);
    node_->dirty.clear();
    if (!entered && owner_.lose_bytes_) node_->cached = node_->written_back(0);
    return entered ? Status() : std::unexpected(entered.error());
  }

  Status truncate(uint64_t size) override {
    const auto lock = EBB_TRY(enter(Action::kTruncate));
    if (!writable_) return memory_file_error(node_->path, EBADF);
    node_->cached.resize(size);
    node_->reserved = 0;
    node_->last_change = unique_number();
    return {};
  }

  Result<uint64_t> size() override {
    const auto lock = EBB_TRY(enter(Action::kExamine));
    return node_->cached.size();
  }

  Status reserve(uint64_t position, uint64_t length) override {
    const auto lock = EBB_TRY(enter(Action::kReserve));
    if (position + length > node_->space() + owner_.room_left()) {
      return memory_file_error(node_->path, ENOSPC);
    }
    node_->reserved = std::max(node_->reserved, position + length);
    return {};
  }

  void write_behind(uint64_t /*position*/, uint64_t /*length*/) override {}

 private:
  Result<std::unique_lock<std::recursive_mutex>> enter(Action action) {
    std::unique_lock lock(owner_.mutex_);
    const std::string path = node_->path;
    lock.unlock();
    EBB_TRY(owner_.before(action, path));
    lock.lock();
    return lock;
  }

  MemoryFileSystem& owner_;
  const std::shared_ptr<Node> node_;
  const bool writable_;
};

class MemoryFileSystem::Lock final : public FolderLock {
 public:
  Lock(MemoryFileSystem& owner, std::string path) : owner_(owner), path_(std::move(path)) {}
  ~Lock() override {
    const std::lock_guard lock(owner_.mutex_);
    owner_.locked_.erase(path_);
  }

 private:
  MemoryFileSystem& owner_;
  const std::string path_;
};

void MemoryFileSystem::NameChange::apply_to(Names& names) const {
  names.erase(removed);
  if (node) names[added] = node;
}

MemoryFileSystem::MemoryFileSystem() {
  for (const char* folder : {".", "/data"}) {
    names_[folder] = durable_names_[folder] = std::make_shared<Node>(true);
  }
}

MemoryFileSystem::~MemoryFileSystem() = default;

void MemoryFileSystem::set_hook(Hook hook) {
  const std::lock_guard lock(mutex_);
  hook_ = std::move(hook);
}

void MemoryFileSystem::set_longest_write(size_t bytes) {
  const std::lock_guard lock(mutex_);
  longest_write_ = bytes;
}

void MemoryFileSystem::set_capacity(uint64_t bytes) {
  const std::lock_guard lock(mutex_);
  capacity_ = bytes;
}

void MemoryFileSystem::lose_bytes_when_sync_fails() {
  const std::lock_guard lock(mutex_);
  lose_bytes_ = true;
}

std::unique_ptr<MemoryFileSystem> MemoryFileSystem::after(Crash crash, uint64_t seed) const {
  const std::lock_guard lock(mutex_);
  std::mt19937_64 random(seed);
  std::map<const Node*, std::shared_ptr<Node>> copies;
  const auto copy_of = [&](const std::shared_ptr<Node>& node) {
    std::shared_ptr<Node>& copy = copies[node.get()];
    if (node && !copy) {
      copy = std::make_shared<Node>(*node);
      if (crash != Crash::kProcess) {
        copy->cached = copy->durable =
            crash == Crash::kPowerCut ? node->durable : node->after_partial_write_back(random);
        copy->dirty.clear();
      }
    }
    return copy;
  };

  auto image = std::make_unique<MemoryFileSystem>();
  image->boot_ = crash == Crash::kProcess ? boot_ : boot_ + 1;
  for (const auto& [path, node] : durable_names_) {
    image->names_[path] = image->durable_names_[path] = copy_of(node);
  }
  for (const NameChange& change : unsynced_changes_) {
    if (crash == Crash::kProcess || (crash == Crash::kPartialPowerCut && random() % 2 == 0)) {
      image->change_names({change.removed, change.added, copy_of(change.node)});
    }
  }
  std::erase_if(image->names_, [&](const auto& name) {
    name.second->path = name.first;
    return !name.second->is_folder && !image->names_.contains(folder_of(name.first));
  });
  if (crash != Crash::kProcess) {
    image->durable_names_ = image->names_;
    image->unsynced_changes_.clear();
  }
  return image;
}

std::string MemoryFileSystem::contents(const std::string& path) const {
  const std::lock_guard lock(mutex_);
  return names_.at(path)->cached;
}

void MemoryFileSystem::put(const std::string& path, const std::string& contents) {
  const std::lock_guard lock(mutex_);
  std::erase_if(unsynced_changes_, [&](const NameChange& change) {
    return change.added == path || (change.removed == path && !change.node);
  });
  names_[folder_of(path)] = durable_names_[folder_of(path)] = std::make_shared<Node>(true);
  names_[path] = durable_names_[path] = std::make_shared<Node>(false, path, contents, contents);
}

std::vector<std::string> MemoryFileSystem::paths() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> paths;
  for (const auto& [path, node] : names_) {
    if (!node->is_folder) paths.push_back(path);
  }
  return paths;
}

uint64_t MemoryFileSystem::used_bytes() const {
  const std::lock_guard lock(mutex_);
  uint64_t used = 0;
  for (const auto& [path, node] : names_) used += node->space();
  return used;
}

uint64_t MemoryFileSystem::room_left() const {
  constexpr uint64_t kPlenty = uint64_t{1} << 50;
  return std::min(kPlenty, capacity_ - std::min(capacity_, used_bytes()));
}

Status MemoryFileSystem::before(Action action, const std::string& path) const {
  std::unique_lock lock(mutex_);
  const Hook hook = hook_;
  lock.unlock();
  return hook ? hook({action, path}) : Status();
}

void MemoryFileSystem::change_names(NameChange change) {
  change.apply_to(names_);
  if (change.node) change.node->path = change.added;
  unsynced_changes_.push_back(std::move(change));
}

Result<FilePtr> MemoryFileSystem::open(const std::string& path, OpenMode mode) {
  EBB_TRY(before(Action::kOpen, path));
  const std::lock_guard lock(mutex_);
  if (!names_.contains(path)) {
    if (mode != OpenMode::kCreate || !names_.contains(folder_of(path))) {
      return memory_file_error(path, ENOENT);
    }
    change_names({.added = path, .node = std::make_shared<Node>()});
  } else if (mode == OpenMode::kCreate) {
    names_[path]->cached.clear();
  }
  return std::make_shared<OpenFile>(*this, names_[path], mode != OpenMode::kRead);
}

Result<bool> MemoryFileSystem::exists(const std::string& path) {
  EBB_TRY(before(Action::kExamine, path));
  const std::lock_guard lock(mutex_);
  return names_.contains(path);
}

Result<FileFingerprint> MemoryFileSystem::fingerprint(const std::string& path) {
  EBB_TRY(before(Action::kExamine, path));
  const std::lock_guard lock(mutex_);
  if (!names_.contains(path)) return memory_file_error(path, ENOENT);
  const Node& node = *names_[path];
  return FileFingerprint{fmt::format("{} {}", boot_, node.inode), std::to_string(node.last_change)};
}

Status MemoryFileSystem::rename(const std::string& from, const std::string& to) {
  EBB_TRY(before(Action::kRename, to));
  const std::lock_guard lock(mutex_);
  if (!names_.contains(from) || !names_.contains(folder_of(to))) {
    return memory_file_error(from, ENOENT);
  }
  change_names({from, to, names_[from]});
  return {};
}

Status MemoryFileSystem::remove(const std::string& path) {
  EBB_TRY(before(Action::kRemove, path));
  const std::lock_guard lock(mutex_);
  if (names_.contains(path)) change_names({.removed = path});
  return {};
}

Status MemoryFileSystem::make_folder(const std::string& path) {
  EBB_TRY(before(Action::kMakeFolder, path));
  const std::lock_guard lock(mutex_);
  if (!names_.contains(path)) change_names({.added = path, .node = std::make_shared<Node>(true)});
  return {};
}

Status MemoryFileSystem::sync_folder(const std::string& path) {
  EBB_TRY(before(Action::kSyncFolder, path));
  const std::lock_guard lock(mutex_);
  if (!names_.contains(path)) return memory_file_error(path, ENOENT);
  std::vector<NameChange> elsewhere;
  for (const NameChange& change : unsynced_changes_) {
    if (folder_of(change.node ? change.added : change.removed) == path) {
      change.apply_to(durable_names_);
    } else {
      elsewhere.push_back(change);
    }
  }
  unsynced_changes_ = std::move(elsewhere);
  return {};
}

Result<std::vector<std::string>> MemoryFileSystem::list(const std::string& path) {
  if (!EBB_TRY(exists(path))) return memory_file_error(path, ENOENT);
  const std::lock_guard lock(mutex_);
  std::vector<std::string> names;
  for (const auto& [name, node] : names_) {
    if (name != path && folder_of(name) == path) names.push_back(name.substr(path.size() + 1));
  }
  return names;
}

Result<uint64_t> MemoryFileSystem::free_bytes(const std::string& path) {
  EBB_TRY(before(Action::kExamine, path));
  const std::lock_guard lock(mutex_);
  return room_left();
}

Result<std::unique_ptr<FolderLock>> MemoryFileSystem::lock_folder(const std::string& path) {
  if (!EBB_TRY(exists(path))) return memory_file_error(path, ENOENT);
  const std::lock_guard lock(mutex_);
  if (!locked_.insert(path).second) return memory_file_error(path, EWOULDBLOCK);
  return std::make_unique<Lock>(*this, path);
}

}  // namespace ebb
