#include "server/config/configuration.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <set>
#include <utility>

#include "persistence/common/check.h"
#include "persistence/common/logging.h"
#include "server/base/glob.h"
#include "server/base/version.h"
#include "server/base/words.h"
#include "server/config/loader.h"
#include "server/config/rewrite.h"
#include "server/config/secrets.h"
#include "server/config/setting.h"

namespace ebb {
namespace {

// The rules that span several settings.
Status check_together(const Settings& settings) {
  if (settings.etcd.empty() != settings.group.empty()) {
    return failure("etcd and group turn on failover together: set both or neither");
  }
  if (!settings.group.empty() && !settings.appendonly) {
    return failure("a member of a group needs appendonly yes");
  }
  if (!settings.group.empty() && !settings.replica_announced) {
    return failure("replica-announced no is not supported in a group, which lists every member");
  }
  if (!settings.replica_read_only) {
    return failure(
        "writable replicas are not supported, in a group or outside one, since their writes would "
        "be in no log: Ebb needs replica-read-only yes");
  }
  return {};
}

// A flag may replace a file's user, but not another flag's.
Status check_users_unique(std::span<const Directive> flags) {
  std::set<std::string_view> names;
  for (const auto& [name, words] : flags) {
    if (same_word(name, "user") && !words.empty() && !names.insert(words.front()).second) {
      return failure("Duplicate user {} found", quote_word(words.front()));
    }
  }
  return {};
}

std::vector<std::string> notices_of(const SettingValues& values) {
  std::vector<std::string_view> names;
  names.reserve(values.inert.size());
  for (const auto& [name, value] : values.inert) {
    names.push_back(name);
  }
  if (names.empty()) {
    return {};
  }
  return {fmt::format("These Redis settings have no effect in Ebb: {}", fmt::join(names, ", "))};
}

std::unexpected<Error> set_failure(std::string_view name, std::string_view cause) {
  return failure("CONFIG SET failed (possibly related to argument '{}') - {}", name, cause);
}

// The settings that the assignments name, if a client may change all of them.
Result<std::vector<const Setting*>> changeable_settings(
    std::span<const Configuration::Assignment> assignments, bool protected_allowed) {
  std::vector<const Setting*> settings;
  for (const auto& [name, value] : assignments) {
    const Setting* const setting = find_setting(name);
    if (setting == nullptr) {
      return failure("Unknown option or number of arguments for CONFIG SET - '{}'", name);
    }
    if (setting->change == Setting::Change::kAtStart) {
      return set_failure(name, "can't set immutable config");
    }
    if (setting->change == Setting::Change::kProtected && !protected_allowed) {
      return set_failure(name, "can't set protected config");
    }
    if (std::ranges::find(settings, setting) != settings.end()) {
      return set_failure(name, "duplicate parameter");
    }
    settings.push_back(setting);
  }
  return settings;
}

}  // namespace

Result<Configuration::Startup> Configuration::load(std::span<const std::string> arguments) {
  const DirectiveParser parser;
  const CommandLine command_line = EBB_TRY(parser.parse_command_line(arguments));
  if (command_line.help) {
    return Startup{.answer = usage_text()};
  }
  if (command_line.version) {
    return Startup{
        .answer = fmt::format("Ebb server v={} redis_version={}\n", ebb_version(), kRedisVersion)};
  }

  // Made absolute now, since the process may change its working folder later.
  if (const Status found = find_setting("dir")->set(values_, "."); !found) {
    return failure("cannot use the working folder: {}", found.error().message);
  }
  before_loading_ = values_;
  Loader loader(parser, values_);
  if (command_line.file == "-") {
    EBB_TRY(loader.apply_file("/dev/stdin"));
  } else if (!command_line.file.empty()) {
    EBB_TRY(loader.apply_file(command_line.file));
    std::error_code not_a_file;  // a pipe, say, which leaves nothing to rewrite
    file_ = std::filesystem::canonical(command_line.file, not_a_file);
  }
  if (const Status unique = check_users_unique(command_line.flags); !unique) {
    return failure("command line: {}", unique.error().message);
  }
  for (const Directive& flag : command_line.flags) {
    if (const Status applied = loader.apply(flag); !applied) {
      return failure("command line: {}", applied.error().message);
    }
  }

  EBB_TRY(loader.check_dir());
  SettingValues loaded = loader.values();
  if (!loaded.settings.group.empty()) {
    if (loaded.settings.replicaof) {
      return failure("replicaof cannot be used with group: the group chooses its own primary");
    }
    loaded.settings.appendonly |= !loader.was_given("appendonly");
  }
  EBB_TRY(check_together(loaded.settings));
  EBB_TRY(read_secret_files(loaded.settings));
  values_ = std::move(loaded);
  return Startup{.notices = notices_of(values_)};
}

std::vector<Configuration::NamedValue> Configuration::get(
    std::span<const std::string_view> patterns) const {
  std::vector<NamedValue> found;
  std::set<std::string_view> seen;
  const auto add = [&](std::string_view name, const Setting& setting) {
    if (seen.insert(name).second) {
      found.push_back({std::string(name), setting.get(values_)});
    }
  };
  for (const std::string_view pattern : patterns) {
    // Redis answers a plain name in the letter case in which it was asked.
    if (const Setting* const named = find_setting(pattern)) {
      add(pattern, *named);
      continue;
    }
    for (const Setting& setting : all_settings()) {
      for (const std::string_view name : {setting.name, setting.alias}) {
        if (!setting.hidden && !name.empty() && glob_match(pattern, name, /*ignore_case=*/true)) {
          add(name, setting);
        }
      }
    }
  }
  return found;
}

Status Configuration::set(std::span<const Assignment> assignments, bool local_client) {
  const Permission permission = settings().enable_protected_configs;
  const bool protected_allowed =
      permission == Permission::kYes || (permission == Permission::kLocal && local_client);
  const std::vector<const Setting*> named =
      EBB_TRY(changeable_settings(assignments, protected_allowed));

  SettingValues next = values_;
  std::vector<std::string_view> changed;
  for (size_t index = 0; index < named.size(); ++index) {
    const Setting& setting = *named[index];
    Status valid = setting.set(next, assignments[index].value);
    if (valid) {
      valid = check_together(next.settings);
    }
    if (!valid) {
      return set_failure(setting.name, valid.error().message);
    }
    if (setting.rereads || setting.get(next) != setting.get(values_)) {
      changed.push_back(setting.name);
    }
  }
  EBB_TRY(adopt(std::move(next), changed));
  for (const std::string_view name : changed) {
    if (values_.inert.contains(name)) {
      log_info("The Redis setting {} has no effect in Ebb", name);
    }
    for (auto [sequel, end] = sequels_.equal_range(name); sequel != end; ++sequel) sequel->second();
  }
  return {};
}

Status Configuration::adopt(SettingValues next, std::span<const std::string_view> changed) {
  const SettingValues previous = std::exchange(values_, std::move(next));
  std::vector<const Observer*> told;
  for (const auto& [names, observer] : observations_) {
    const auto cause = std::ranges::find_first_of(changed, names);
    if (cause == changed.end()) {
      continue;
    }
    const Status accepted = observer();
    if (accepted) {
      told.push_back(&observer);
      continue;
    }
    values_ = previous;
    for (const Observer* earlier : told) {
      if (const Status restored = (*earlier)(); !restored) {
        log_error("Cannot undo a part of a failed CONFIG SET: {}", restored.error().message);
      }
    }
    return set_failure(*cause, accepted.error().message);
  }
  return {};
}

void Configuration::observe(std::vector<std::string_view> names, Observer observer) {
  for (std::string_view& name : names) {
    const Setting* const setting = find_setting(name);
    EBB_CHECK(setting != nullptr);
    name = setting->name;
  }
  observations_.push_back({std::move(names), std::move(observer)});
}

Status Configuration::rewrite() const {
  if (file_.empty()) {
    return failure("The server is running without a config file");
  }
  SettingValues wanted = values_;
  forget_filed_secrets(wanted.settings);
  if (!wanted.settings.group.empty()) {
    wanted.settings.replicaof.reset();  // a group's member asks etcd when it starts
  }
  if (const Status written = rewrite_config_file(file_, before_loading_, wanted); !written) {
    return failure("Rewriting config file: {}", written.error().message);
  }
  return {};
}

}  // namespace ebb
