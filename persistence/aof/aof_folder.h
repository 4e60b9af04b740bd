#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "persistence/aof/manifest.h"
#include "persistence/aof/segment.h"
#include "persistence/files/folder.h"

namespace ebb {

// One file of an AOF.
struct AofPart {
  ManifestEntry entry;
  TemporaryPtr unnamed;              // until it is first published
  std::shared_ptr<Segment> segment;  // unless it is a base, or from before an import
  uint64_t fixed_size = 0;           // without a segment

  uint64_t size() const { return segment ? segment->size() : fixed_size; }
};

// The folder that holds an AOF: the names of its files, and the manifest that lists them. Only one
// thread at a time may publish or remove.
class AofFolder {
 public:
  AofFolder(Folder& parent, const std::string& folder_name, std::string aof_name);

  Folder& folder() { return folder_; }
  std::string manifest_name() const { return aof_name_ + ".manifest"; }

  // Removes what an interrupted run left half made. Call it before anything is written.
  [[nodiscard]] Status recover();
  // nullopt if there is no AOF. Fails if there are AOF files but no manifest.
  Result<std::optional<Manifest>> read_manifest();
  // Whether there is a manifest that was last written by Redis, or by hand.
  Result<bool> has_foreign_manifest();

  // Creates the folder if need be.
  Result<TemporaryPtr> make_temporary();
  [[nodiscard]] Status create();
  // No name is given out twice, since a manifest on disk may list it even if publishing failed.
  ManifestEntry next_base(bool is_rdb = true);
  ManifestEntry next_increment();
  // Names the file for the batches between `base` and the file `following`.
  ManifestEntry bridge(const ManifestEntry& base, const ManifestEntry& following) const;

  // Names the parts that are new, which must be synced, and replaces the manifest. After a failure
  // either manifest may be the one that a restart finds.
  [[nodiscard]] Status publish(std::vector<AofPart>& parts);
  // `observer` is called after each `publish` that succeeds. Set it before the first.
  void observe(std::function<void()> observer) { observer_ = std::move(observer); }
  // The names of the AOF files that are not among `parts`.
  Result<std::vector<std::string>> list_others(const std::vector<AofPart>& parts);
  // Removes the files that `list_others` names. `parts` must be what the manifest lists.
  void remove_others(const std::vector<AofPart>& parts);

 private:
  // The number in a name that Redis or Ebb would give to a part of this AOF.
  std::optional<uint64_t> number_in(std::string_view name) const;
  Result<std::vector<std::string>> list_parts();
  std::string draft_path() const;

  Folder& parent_;
  Folder folder_;
  const std::string aof_name_;
  std::function<void()> observer_;
  std::atomic<bool> created_ = false;
  std::atomic<uint64_t> last_base_ = 0;
  std::atomic<uint64_t> last_increment_ = 0;
};

}  // namespace ebb
