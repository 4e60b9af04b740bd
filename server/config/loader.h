#pragma once

#include <set>
#include <span>
#include <string>
#include <string_view>

#include "persistence/common/result.h"
#include "server/config/configuration.h"
#include "server/config/directives.h"

namespace ebb {

// Applies lines and flags to a set of values, in order. After a failure the values are unusable.
class Loader {
 public:
  // `parser` must outlive this object. As in Redis, a relative `include` starts from `dir`.
  Loader(const DirectiveParser& parser, SettingValues initial)
      : parser_(parser), values_(std::move(initial)) {}

  [[nodiscard]] Status apply_file(const std::string& path);
  // `path` is for errors only.
  [[nodiscard]] Status apply_lines(std::span<const std::string> lines, const std::string& path);
  [[nodiscard]] Status apply(const Directive& directive);

  // A file's `dir` need not exist if a later one replaces it, as a flag often does for a packaged
  // file. This reports one that was not replaced.
  [[nodiscard]] Status check_dir() const { return dir_status_; }

  const SettingValues& values() const { return values_; }
  // Whether a line or flag gave the setting of this name.
  bool was_given(std::string_view name) const { return given_.contains(name); }

 private:
  Status apply_setting(const Directive& directive);
  Status include(const Directive& directive);

  const DirectiveParser& parser_;
  SettingValues values_;
  std::set<std::string_view> given_;
  Status dir_status_;
  int open_files_ = 0;
};

}  // namespace ebb
